#include "signals.h"

#include "process.h"

static void save_and_die(int number) {
  vp_finish(VP_STATE_SIGNALLED);
  raise(number);
}

void vp_signals_install(void) {
  static const int numbers[] = {SIGTERM, SIGINT, SIGHUP, SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGABRT};
  for (size_t i = 0; i < sizeof numbers / sizeof *numbers; i++) {
    struct sigaction action;
    if (sigaction(numbers[i], NULL, &action) != 0 || action.sa_handler != SIG_DFL) continue;
    action = (struct sigaction){.sa_handler = save_and_die, .sa_flags = SA_RESETHAND};
    sigfillset(&action.sa_mask);
    sigaction(numbers[i], &action, NULL);
  }
}
