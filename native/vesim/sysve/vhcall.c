// The VE's side of VH call.
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "common/base.h"
#include "libvhcall.h"
#include "sysve/pseudo.h"

static int invalid_argument(void) {
  errno = EINVAL;
  return -1;
}

static struct ve_range range_of(const void *start, size_t size_bytes) {
  return (struct ve_range){(uint64_t)start, size_bytes};
}

static int64_t call_with_text(enum vhcall_operation operation, uint64_t target, const char *text) {
  struct ve_range input = range_of(text, text ? strlen(text) + 1 : 0);
  return pseudo_call((struct vhcall_request){.operation = operation, .target = target, .input = input});
}

static int64_t call_function(enum vhcall_operation operation, int64_t function, struct ve_range input,
                             struct ve_range output) {
  return pseudo_call(
      (struct vhcall_request){.operation = operation, .target = function, .input = input, .output = output});
}

EXPORT vhcall_handle vhcall_install(const char *path) { return call_with_text(VHCALL_INSTALL, 0, path); }

EXPORT int64_t vhcall_find(vhcall_handle library, const char *name) {
  return call_with_text(VHCALL_FIND, library, name);
}

EXPORT int vhcall_uninstall(vhcall_handle library) {
  return (int)pseudo_call((struct vhcall_request){.operation = VHCALL_UNINSTALL, .target = library});
}

EXPORT long vhcall_invoke(int64_t function, const void *in, size_t in_bytes, void *out, size_t out_bytes) {
  return call_function(VHCALL_INVOKE, function, range_of(in, in_bytes), range_of(out, out_bytes));
}

static vhcall_args *create_list(int count) {
  vhcall_args *args = allocate(sizeof *args);
  args->num = -1;
  args->args_num = count < 0 ? -1 : count;
  return args;
}

EXPORT vhcall_args *vhcall_args_alloc(void) { return create_list(-1); }

EXPORT vhcall_args *vhcall_args_alloc_num(int count) { return create_list(count); }

EXPORT void vhcall_args_clear(vhcall_args *args) {
  while (args && args->next) {
    vhcall_args *first = args->next;
    args->next = first->next;
    free(first);
  }
}

EXPORT void vhcall_args_free(vhcall_args *args) {
  vhcall_args_clear(args);
  free(args);
}

static vhcall_args *insert_after(vhcall_args *earlier, int index) {
  vhcall_args *argument = allocate(sizeof *argument);
  *argument = (vhcall_args){.num = index, .next = earlier->next};
  argument->data = (vhcall_data){.cl = VHCALL_CLASS_INT, .inout = VHCALL_INTENT_IN, .size = sizeof(uint64_t)};
  return earlier->next = argument;
}

static int set_argument(vhcall_args *args, int index, vhcall_data data) {
  if (!args || index < 0 || data.inout < VHCALL_INTENT_IN || data.inout > VHCALL_INTENT_OUT) return invalid_argument();
  while (args->next && args->next->num <= index) args = args->next;
  if (args->num != index) args = insert_after(args, index);
  args->data = data;
  return 0;
}

#define SETTER(suffix, c_type, passed_type, class)                                     \
  EXPORT int vhcall_args_set_##suffix(vhcall_args *args, int index, c_type value) {    \
    vhcall_data data = {.cl = class, .inout = VHCALL_INTENT_IN, .size = sizeof value}; \
    passed_type passed = (passed_type)value;                                           \
    memcpy(data.val, &passed, sizeof passed);                                          \
    return set_argument(args, index, data);                                            \
  }
SETTER(i8, int8_t, uint64_t, VHCALL_CLASS_INT)
SETTER(u8, uint8_t, uint64_t, VHCALL_CLASS_INT)
SETTER(i16, int16_t, uint64_t, VHCALL_CLASS_INT)
SETTER(u16, uint16_t, uint64_t, VHCALL_CLASS_INT)
SETTER(i32, int32_t, uint64_t, VHCALL_CLASS_INT)
SETTER(u32, uint32_t, uint64_t, VHCALL_CLASS_INT)
SETTER(i64, int64_t, uint64_t, VHCALL_CLASS_INT)
SETTER(u64, uint64_t, uint64_t, VHCALL_CLASS_INT)
SETTER(float, float, float, VHCALL_CLASS_DBL)
SETTER(double, double, double, VHCALL_CLASS_DBL)
SETTER(complex_float, _Complex float, _Complex float, VHCALL_CLASS_DBL)
SETTER(complex_double, _Complex double, _Complex double, VHCALL_CLASS_CDB)

EXPORT int vhcall_args_set_pointer(vhcall_args *args, enum vhcall_args_intent intent, int index, void *buffer,
                                   size_t size_bytes) {
  return set_argument(args, index, (vhcall_data){VHCALL_CLASS_PTR, intent, {(uint64_t)buffer}, size_bytes});
}

EXPORT int vhcall_args_set_veoshandle(vhcall_args *args, int index) {
  return set_argument(args, index, (vhcall_data){.cl = VHCALL_CLASS_HDL, .inout = VHCALL_INTENT_IN});
}

// Fills the gaps of a list that has a fixed count. Returns the count, or -1 if the list is not whole.
static int complete_list(vhcall_args *args) {
  int fixed_count = args->args_num;
  vhcall_args *last = args;
  while (last->next || last->num + 1 < fixed_count) {
    if (last->next && last->next->num == last->num + 1) {
      last = last->next;
    } else if (last->num + 1 < fixed_count) {
      last = insert_after(last, last->num + 1);
    } else {
      return -1;
    }
  }
  return fixed_count < 0 || last->num + 1 == fixed_count ? last->num + 1 : -1;
}

EXPORT int vhcall_invoke_with_args(int64_t function, vhcall_args *args, uint64_t *result) {
  int count = args ? complete_list(args) : -1;
  if (count < 0) return invalid_argument();
  vhcall_data *list = allocate(count * sizeof *list);
  for (const vhcall_args *argument = args->next; argument; argument = argument->next) {
    list[argument->num] = argument->data;
  }
  int status = (int)call_function(VHCALL_INVOKE_WITH_ARGS, function, range_of(list, count * sizeof *list),
                                  range_of(result, sizeof *result));
  free(list);
  return status;
}
