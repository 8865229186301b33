/* Vftrace's interface, served by veprof. */
#ifndef VFTRACE_H
#define VFTRACE_H

#ifdef __cplusplus
extern "C" {
#endif

void vftrace_region_begin(const char *name);
void vftrace_region_end(const char *name);

void vftrace_pause(void);
void vftrace_resume(void);

/* This thread's open functions and regions, as in "solve<main<init". The caller frees it. */
char *vftrace_get_stack(void);

#ifdef __cplusplus
}
#endif
#endif
