// The functions of veprof.h for a process that is not profiled. In one that is, the preloaded recorder comes first.
#include "arch.h"
#include "veprof.h"

VP_EXPORT void veprof_region_begin(const char *name) { (void)name; }
VP_EXPORT void veprof_region_end(const char *name) { (void)name; }
VP_EXPORT void veprof_pause(void) {}
VP_EXPORT void veprof_resume(void) {}
VP_EXPORT void veprof_mark(const char *name) { (void)name; }

VP_EXPORT void veprof_counter(const char *name, double value) {
  (void)name;
  (void)value;
}
