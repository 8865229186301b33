/* rvprof's interface, served by veprof. */
#ifndef RVPROF_H
#define RVPROF_H

#ifdef __cplusplus
extern "C" {
#endif

void rvprof_region_begin(const char *name);
void rvprof_region_end(const char *name);

#ifdef __cplusplus
}
#endif
#endif
