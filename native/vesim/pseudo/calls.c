#include "pseudo/calls.h"

#include <dlfcn.h>
#include <errno.h>
#include <limits.h>
#include <stdlib.h>

#include "common/base.h"
#include "common/x86_call.h"
#include "vhcall.h"

struct call {
  veos_handle *handle;
  const struct vhcall_request *request;
  struct truth_request truth;
};

static int64_t open_or_find(veos_handle *handle, const struct vhcall_request *request) {
  bool is_install = request->operation == VHCALL_INSTALL;
  char text[PATH_MAX];
  size_t size_bytes = request->input.size_bytes;
  if (size_bytes == 0 || size_bytes > (is_install ? PATH_MAX : VHCALL_SYMNAME_MAX) ||
      ve_recv_data(handle, request->input.address, size_bytes, text) != 0) {
    return -EFAULT;
  }
  void *found = is_install ? dlopen(text, RTLD_LAZY | RTLD_GLOBAL) : dlsym((void *)request->target, text);
  if (found) return (int64_t)found;
  return is_install ? -ENOENT : -EINVAL;
}

// Makes the host's copy of a buffer, which is null for an empty one. Returns 0 or a negated errno.
static int copy_in(struct call *call, struct ve_range range, enum vhcall_args_intent intent, void **copy) {
  if (range.size_bytes == 0) return 0;
  *copy = calloc(1, range.size_bytes);
  if (!*copy) return -ENOMEM;
  if (intent == VHCALL_INTENT_OUT) return 0;
  call->truth.size_bytes += range.size_bytes;
  return ve_recv_data(call->handle, range.address, range.size_bytes, *copy);
}

static int copy_out(struct call *call, struct ve_range range, void *copy) {
  if (!copy) return 0;
  call->truth.size_bytes += range.size_bytes;
  return ve_send_data(call->handle, range.address, range.size_bytes, copy);
}

static uint64_t run_function(struct call *call, const struct x86_arguments *arguments) {
  call->truth.start_ns = now_ns();
  uint64_t result = x86_call(call->request->target, arguments).integer;
  call->truth.end_ns = now_ns();
  return result;
}

static int64_t invoke(struct call *call) {
  struct ve_range input = call->request->input;
  struct ve_range output = call->request->output;
  void *in = NULL;
  void *out = NULL;
  int status = input.address ? copy_in(call, input, VHCALL_INTENT_IN, &in) : 0;
  if (status == 0 && output.address) status = copy_in(call, output, VHCALL_INTENT_OUT, &out);
  uint64_t result = 0;
  if (status == 0) {
    struct x86_arguments arguments = {
        .integers = {(uint64_t)call->handle, (uint64_t)in, input.size_bytes, (uint64_t)out, output.size_bytes}};
    result = run_function(call, &arguments);
    status = copy_out(call, output, out);
  }
  free(in);
  free(out);
  return status == 0 ? (int64_t)result : status;
}

static struct ve_range buffer_of(const vhcall_data *data) { return (struct ve_range){data->val[0], data->size}; }

static int add_argument(struct call *call, const vhcall_data *data, void **copy, struct x86_arguments *arguments) {
  if (data->cl == VHCALL_CLASS_PTR) {
    int status = copy_in(call, buffer_of(data), data->inout, copy);
    x86_add_argument(arguments, (uint64_t)*copy, false);
    return status;
  }
  bool is_floating = data->cl == VHCALL_CLASS_DBL || data->cl == VHCALL_CLASS_CDB;
  x86_add_argument(arguments, data->cl == VHCALL_CLASS_HDL ? (uint64_t)call->handle : data->val[0], is_floating);
  if (data->cl == VHCALL_CLASS_CDB) x86_add_argument(arguments, data->val[1], true);
  return 0;
}

// As in VEOS, the result is the integer register's, whatever the function returns.
static int invoke_with_list(struct call *call, const vhcall_data *list, size_t count) {
  void **copies = allocate(count * sizeof *copies);
  struct x86_arguments arguments = {.stack = allocate(2 * count * sizeof(uint64_t))};
  int status = 0;
  for (size_t i = 0; i < count && status == 0; i++) status = add_argument(call, &list[i], &copies[i], &arguments);
  uint64_t result = status == 0 ? run_function(call, &arguments) : 0;
  for (size_t i = 0; i < count; i++) {
    if (status == 0 && list[i].inout != VHCALL_INTENT_IN) status = copy_out(call, buffer_of(&list[i]), copies[i]);
    free(copies[i]);
  }
  free(copies);
  free(arguments.stack);
  uint64_t result_address = call->request->output.address;
  if (status != 0 || !result_address) return status;
  return ve_send_data(call->handle, result_address, sizeof result, &result);
}

static int invoke_with_args(struct call *call) {
  struct ve_range input = call->request->input;
  vhcall_data *list = allocate(input.size_bytes);
  int status = input.size_bytes ? ve_recv_data(call->handle, input.address, input.size_bytes, list) : 0;
  if (status == 0) status = invoke_with_list(call, list, input.size_bytes / sizeof *list);
  free(list);
  return status;
}

int64_t serve_request(veos_handle *handle, const struct vhcall_request *request, const struct truth_log *log) {
  if (request->operation == VHCALL_INSTALL || request->operation == VHCALL_FIND) return open_or_find(handle, request);
  if (request->operation == VHCALL_UNINSTALL) return dlclose((void *)request->target);
  struct call call = {handle, request, {.kind = "vhcall", .context_index = -1, .submit_ns = request->submit_ns}};
  int64_t reply = request->operation == VHCALL_INVOKE ? invoke(&call) : invoke_with_args(&call);
  if (log->fd < 0 || !call.truth.start_ns) return reply;
  Dl_info function;
  if (dladdr((void *)request->target, &function)) call.truth.name = function.dli_sname;
  truth_write_request(log, &call.truth);
  return reply;
}
