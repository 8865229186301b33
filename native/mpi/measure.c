// Reads a call's arguments by the types of one MPI. VP_MPI_SONAME names that MPI's library.
//
// MPI ends a program that passes it a handle that is not valid, and a call may leave some of its arguments unset. So
// each rule reads only what the standard makes significant on this rank. None needs the send side of an in-place call.
#include <dlfcn.h>
#include <mpi.h>

#include "wrapper.h"

struct symbol {
  void *address;
  bool is_known;
};

static void *address_of(struct symbol *symbol, const char *name) {
  if (VP_UNLIKELY(!__atomic_load_n(&symbol->is_known, __ATOMIC_ACQUIRE))) {
    symbol->address = vp_mpi_find(RTLD_DEFAULT, name);
    __atomic_store_n(&symbol->is_known, true, __ATOMIC_RELEASE);
  }
  return symbol->address;
}

// Looked up at its first use, which is within a call of MPI, so the library is loaded by then.
#define SYMBOL(name)             \
  __extension__({                \
    static struct symbol symbol; \
    address_of(&symbol, #name);  \
  })
#define PMPI(name) ((__typeof__(&PMPI_##name))SYMBOL(PMPI_##name))

// Open MPI's constants are addresses in its library, which may be loaded after this one, or never.
#ifdef OPEN_MPI
#undef OMPI_PREDEFINED_GLOBAL
#define OMPI_PREDEFINED_GLOBAL(type, global) ((type)SYMBOL(global))
#define IS_OPEN_MPI true
#else
#define IS_OPEN_MPI false
#endif

#ifdef MPI_Type_f2c
#define FROM_FORTRAN(kind, handle) MPI_##kind##_f2c(handle)
#else
#define FROM_FORTRAN(kind, handle) PMPI(kind##_f2c)(handle)
#endif

_Static_assert(sizeof(MPI_Status) <= sizeof(struct vp_status), "a status must fit");
_Static_assert(sizeof(MPI_Fint) == sizeof(int), "Fortran's INTEGER must be C's int");

typedef const struct vp_arguments *args;

static bool compare_libraries(void) {
  void *library = dlopen(VP_MPI_SONAME, RTLD_LAZY | RTLD_NOLOAD);
  bool same = library && dlsym(library, "PMPI_Type_size_x") == SYMBOL(PMPI_Type_size_x) && SYMBOL(PMPI_Type_size_x);
  dlerror();
  // An old Open MPI and Intel MPI share a soname.
  if (same && (SYMBOL(ompi_mpi_comm_world) != NULL) == IS_OPEN_MPI) return true;
  VP_MPI_RECORDER.warn(
      "MPI calls have no bytes: the wrapper was built for %s, and the program uses another MPI. "
      "Name the program's mpicc with --mpicc",
      VP_MPI_SONAME);
  return false;
}

bool vp_mpi_matches(void) {
  static enum { UNKNOWN, SAME, OTHER } answer;
  if (VP_UNLIKELY(answer == UNKNOWN)) answer = compare_libraries() ? SAME : OTHER;
  return answer == SAME;
}

static int int_at(args a, int at) {
  return a->binding == VP_BINDING_C ? (int)a->words[at] : *(const int *)a->words[at];
}
static int element_at(args a, int at, int index) { return ((const int *)a->words[at])[index]; }

static MPI_Datatype type_at(args a, int at) {
  return a->binding == VP_BINDING_C ? (MPI_Datatype)a->words[at] : FROM_FORTRAN(Type, int_at(a, at));
}

static MPI_Comm comm_at(args a, int at) {
  return a->binding == VP_BINDING_C ? (MPI_Comm)a->words[at] : FROM_FORTRAN(Comm, int_at(a, at));
}

static uint64_t bytes_of(int64_t count, MPI_Datatype type) {
  MPI_Count size_bytes = 0;
  if (count > 0) PMPI(Type_size_x)(type, &size_bytes);
  return size_bytes > 0 ? (uint64_t)count * (uint64_t)size_bytes : 0;
}

// A count, with its type right after it.
static uint64_t block_at(args a, int at) { return bytes_of(int_at(a, at), type_at(a, at + 1)); }

static int ask(int (*query)(MPI_Comm, int *), MPI_Comm comm) {
  int answer = 0;
  query(comm, &answer);
  return answer;
}

static bool is_inter(MPI_Comm comm) { return ask(PMPI(Comm_test_inter), comm); }
static int rank_in(MPI_Comm comm) { return ask(PMPI(Comm_rank), comm); }
static int size_of(MPI_Comm comm) { return ask(PMPI(Comm_size), comm); }
static int peers_in(MPI_Comm comm) { return is_inter(comm) ? ask(PMPI(Comm_remote_size), comm) : size_of(comm); }

static int64_t sum_at(args a, int at, int length) {
  int64_t sum = 0;
  for (int i = 0; i < length; i++) sum += element_at(a, at, i);
  return sum;
}

static int status_position(enum vp_rule rule) {
  return rule == VP_RULE_RECV ? 6 : rule == VP_RULE_SENDRECV ? 11 : rule == VP_RULE_SENDRECV_REPLACE ? 8 : -1;
}

static bool is_held_in(const void *variable, const void *status) {
  return variable && *(const void *const *)variable == status;
}

static bool is_ignored(args a, int at) {
  const void *status = (const void *)a->words[at];
  if (a->binding == VP_BINDING_C) return status == MPI_STATUS_IGNORE;
  // Open MPI before 5 has only the first, for both bindings.
  return is_held_in(SYMBOL(MPI_F_STATUS_IGNORE), status) ||
         (!IS_OPEN_MPI && a->binding == VP_BINDING_F08 && is_held_in(SYMBOL(MPI_F08_STATUS_IGNORE), status));
}

void vp_mpi_keep_status(struct vp_arguments *arguments, struct vp_status *spare) {
  int at = status_position(arguments->rule);
  if (at < 0 || !is_ignored(arguments, at)) return;
  *spare = (struct vp_status){0};
  arguments->words[at] = (vp_word)spare;
}

// `count_at` is where the receive buffer is described.
static uint64_t received(args a, int count_at) {
  int at = status_position(a->rule);
  // MPICH sets up Fortran's constants in the first call from Fortran, which may have been this one.
  if (is_ignored(a, at)) return block_at(a, count_at);
  MPI_Status converted;
  const MPI_Status *status = (const MPI_Status *)a->words[at];
  if (a->binding != VP_BINDING_C) {
    PMPI(Status_f2c)((const MPI_Fint *)a->words[at], &converted);
    status = &converted;
  }
  MPI_Count size_bytes = 0;
  PMPI(Get_elements_x)(status, MPI_BYTE, &size_bytes);
  return size_bytes > 0 ? (uint64_t)size_bytes : 0;
}

static uint64_t message(args a) { return int_at(a, 3) == MPI_PROC_NULL ? 0 : block_at(a, 1); }

// This rank's block of a gather or scatter. The root describes it in one place, as one of many, and the others in
// another.
static uint64_t own_block(args a, int root_at, int root_count_at, bool varies, int others_count_at) {
  int root = int_at(a, root_at);
  MPI_Comm comm = comm_at(a, root_at + 1);
  if (root == MPI_ROOT || root == MPI_PROC_NULL) return 0;
  if (is_inter(comm) || rank_in(comm) != root) return block_at(a, others_count_at);
  return varies ? bytes_of(element_at(a, root_count_at, root), type_at(a, root_count_at + 2))
                : block_at(a, root_count_at);
}

static uint64_t all_gathered(args a, bool varies) {
  MPI_Comm comm = comm_at(a, varies ? 7 : 6);
  if (is_inter(comm)) return block_at(a, 1);
  return varies ? bytes_of(element_at(a, 4, rank_in(comm)), type_at(a, 6)) : block_at(a, 4);
}

static uint64_t blocks_of_many_types(args a) {
  uint64_t bytes = 0;
  for (int peer = peers_in(comm_at(a, 8)); peer-- > 0;) {
    MPI_Datatype type = a->binding == VP_BINDING_C ? ((const MPI_Datatype *)a->words[7])[peer]
                                                   : FROM_FORTRAN(Type, element_at(a, 7, peer));
    bytes += bytes_of(element_at(a, 5, peer), type);
  }
  return bytes;
}

static uint64_t bytes_by_rule(args a) {
  switch (a->rule) {
    case VP_RULE_MESSAGE:
      return message(a);
    case VP_RULE_RECV:
      return received(a, 1);
    case VP_RULE_SENDRECV:
      return message(a) + received(a, 6);
    case VP_RULE_SENDRECV_REPLACE:
      return message(a) + received(a, 1);
    case VP_RULE_VECTOR:
    case VP_RULE_ALLREDUCE:
      return block_at(a, 2);
    case VP_RULE_REDUCE:
      return int_at(a, 5) == MPI_PROC_NULL ? 0 : block_at(a, 2);
    case VP_RULE_REDUCE_SCATTER:
      return bytes_of(sum_at(a, 2, size_of(comm_at(a, 5))), type_at(a, 3));
    case VP_RULE_REDUCE_SCATTER_BLOCK:
      return block_at(a, 2) * (uint64_t)size_of(comm_at(a, 5));
    case VP_RULE_GATHER:
      return own_block(a, 6, 4, false, 1);
    case VP_RULE_GATHERV:
      return own_block(a, 7, 4, true, 1);
    case VP_RULE_SCATTER:
      return own_block(a, 6, 1, false, 4);
    case VP_RULE_SCATTERV:
      return own_block(a, 7, 1, true, 5);
    case VP_RULE_ALLGATHER:
      return all_gathered(a, false);
    case VP_RULE_ALLGATHERV:
      return all_gathered(a, true);
    case VP_RULE_ALLTOALL:
      return block_at(a, 4) * (uint64_t)peers_in(comm_at(a, 6));
    case VP_RULE_ALLTOALLV:
      return bytes_of(sum_at(a, 5, peers_in(comm_at(a, 8))), type_at(a, 7));
    case VP_RULE_ALLTOALLW:
      return blocks_of_many_types(a);
    default:
      return 0;
  }
}

// No rank can leave a barrier, or have a sum that it needs, before every rank has come.
static bool is_meeting(args a, uint64_t bytes) {
  if (a->rule == VP_RULE_BARRIER) return comm_at(a, 0) == MPI_COMM_WORLD;
  return a->rule == VP_RULE_ALLREDUCE && bytes > 0 && comm_at(a, 5) == MPI_COMM_WORLD;
}

void vp_mpi_measure(const struct vp_arguments *arguments, struct vp_mpi_outcome *outcome) {
  // MPI has the program order the collectives on one communicator, so no two threads count at once.
  static uint64_t meetings;
  outcome->bytes = bytes_by_rule(arguments);
  if (is_meeting(arguments, outcome->bytes)) outcome->meeting = ++meetings;
  if (arguments->rule == VP_RULE_INIT && size_of(MPI_COMM_WORLD) > 1)
    VP_MPI_RECORDER.offer_rank(rank_in(MPI_COMM_WORLD));
}
