// The exported functions, four for each in the table: C, mpif.h with `use mpi`, and the two forms of `use mpi_f08`.
#include <dlfcn.h>
#include <errno.h>
#include <stdio.h>
#include <unistd.h>

#include "functions.h"
#include "wrapper.h"

// A function ignores the words beyond its own, so one type serves for all.
typedef int any_function(vp_word, vp_word, vp_word, vp_word, vp_word, vp_word, vp_word, vp_word, vp_word, vp_word,
                         vp_word, vp_word, vp_word);

struct entry {
  const char *name;
  const char *symbol;
  int word_count;
  any_function *real;
};

// The stack address of this thread's outermost MPI call. A binding may call the C function, and that is the same call.
// A flag would stay set if an error handler threw.
static __thread uintptr_t outer_call;

void *vp_mpi_find(void *scope, const char *name) {
  int saved_errno = errno;
  void *volatile found = dlsym(scope, name);
  if (!found) {
    if (&VP_MPI_RECORDER) found = VP_MPI_RECORDER.find(name, (const void *)vp_mpi_find);
    dlerror();
  }
  errno = saved_errno;
  return found;
}

static int pass_on(const struct entry *entry, const vp_word w[VP_MAX_WORDS]) {
  return entry->real(w[0], w[1], w[2], w[3], w[4], w[5], w[6], w[7], w[8], w[9], w[10], w[11], w[12]);
}

static int record(const struct entry *entry, const struct vp_arguments *given, uint64_t return_address) {
  struct vp_arguments arguments = *given;
  bool matches = vp_mpi_matches();
  struct vp_status spare_status;
  if (matches) vp_mpi_keep_status(&arguments, &spare_status);
  // mpi_f08 lets the program leave the error code out.
  int spare_error = 0;
  vp_word *error = arguments.binding == VP_BINDING_C ? NULL : &arguments.words[entry->word_count - 1];
  if (error && !*error) *error = (vp_word)&spare_error;

  struct vp_call call;
  VP_MPI_RECORDER.begin(&call, entry->name, return_address);
  int result = pass_on(entry, arguments.words);
  struct vp_mpi_outcome outcome = {.polls = arguments.rule == VP_RULE_POLL};
  // Libraries that stand in for MPI in serial builds may leave a Fortran error code unset.
  if (matches) outcome.error = error ? *(const int *)*error : result;
  if (matches && !outcome.error) vp_mpi_measure(&arguments, &outcome);
  VP_MPI_RECORDER.end(&call, &outcome);
  return result;
}

static int intercept(struct entry *entry, const struct vp_arguments *arguments, uint64_t return_address) {
  if (VP_UNLIKELY(!entry->real)) *(void **)&entry->real = vp_mpi_find(RTLD_NEXT, entry->symbol);
  if (VP_UNLIKELY(!entry->real)) {
    dprintf(STDERR_FILENO, "veprof: the program called %s, and no library that it loaded has that function\n",
            entry->symbol);
    _exit(127);
  }
  uintptr_t here = (uintptr_t)__builtin_frame_address(0);
  if (!&VP_MPI_RECORDER || here < outer_call) return pass_on(entry, arguments->words);
  outer_call = here;
  int result = record(entry, arguments, return_address);
  outer_call = 0;
  return result;
}

#define WORDS_1(type) type w1
#define WORDS_2(type) WORDS_1(type), type w2
#define WORDS_3(type) WORDS_2(type), type w3
#define WORDS_4(type) WORDS_3(type), type w4
#define WORDS_5(type) WORDS_4(type), type w5
#define WORDS_6(type) WORDS_5(type), type w6
#define WORDS_7(type) WORDS_6(type), type w7
#define WORDS_8(type) WORDS_7(type), type w8
#define WORDS_9(type) WORDS_8(type), type w9
#define WORDS_10(type) WORDS_9(type), type w10
#define WORDS_11(type) WORDS_10(type), type w11
#define WORDS_12(type) WORDS_11(type), type w12
#define WORDS_13(type) WORDS_12(type), type w13
// C has no empty initializer. The first word is in a register, so reading one too many is harmless.
#define WORDS_0(type) WORDS_1(type)

#define ENTRY(symbol, name, count, rule, binding)                                              \
  VP_EXPORT int symbol(WORDS_##count(vp_word)) {                                               \
    static struct entry entry = {name, #symbol, count, NULL};                                  \
    struct vp_arguments arguments = {{WORDS_##count()}, VP_RULE_##rule, VP_BINDING_##binding}; \
    return intercept(&entry, &arguments, VP_RETURN_ADDRESS());                                 \
  }

#define ENTRIES(Name, name, c_count, fortran_count, rule)          \
  ENTRY(MPI_##Name, "MPI_" #Name, c_count, rule, C)                \
  ENTRY(mpi_##name##_, "MPI_" #Name, fortran_count, rule, FORTRAN) \
  ENTRY(mpi_##name##_f08_, "MPI_" #Name, fortran_count, rule, F08) \
  ENTRY(mpi_##name##_f08ts_, "MPI_" #Name, fortran_count, rule, F08)

VP_MPI_FUNCTIONS(ENTRIES)
