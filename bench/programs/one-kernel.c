// one-kernel LIBRARY KERNEL ARGUMENT: prints the kernel's result.
#include "../../fixtures/veo/session.h"

int main(int argc, char **argv) {
  if (argc != 4) return 2;
  struct session session = open_session(0, argv[1]);
  printf("%" PRIu64 "\n", finish(&session, launch(&session, argv[2], strtoull(argv[3], NULL, 10))));
  return veo_proc_destroy(session.proc);
}
