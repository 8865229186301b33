// ve_exec [-N NODE] PROGRAM ARG...: runs a program built by the host's compiler as a native VE program.
#include <errno.h>
#include <getopt.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "common/base.h"
#include "common/environment.h"
#include "common/node.h"
#include "common/settings.h"

enum { BAD_USAGE = 2, CANNOT_EXECUTE = 126, NOT_FOUND = 127 };

static int usage(void) {
  complain("usage: ve_exec [-N NODE] [-c CORE] PROGRAM [ARGUMENT...]");
  return BAD_USAGE;
}

int main(int argc, char **argv) {
  static const struct option options[] = {
      {"node", required_argument, NULL, 'N'}, {"core", required_argument, NULL, 'c'}, {0}};
  int requested_node = -1;
  for (int option; (option = getopt_long(argc, argv, "+N:c:", options, NULL)) != -1;) {
    if (option == '?' || (option == 'N' && !parse_int(optarg, &requested_node))) return usage();
  }
  if (optind == argc) return usage();
  int node = resolve_present_node(requested_node);
  if (node < 0) return EXIT_FAILURE;
  execve(argv[optind], argv + optind, ve_environment_create(find_sim_root(1), node, NULL));
  int error = errno;
  complain("cannot run %s: %s", argv[optind], strerror(error));
  return error == ENOENT ? NOT_FOUND : CANNOT_EXECUTE;
}
