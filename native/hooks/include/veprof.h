/* Annotations for programs profiled with veprof, on the host and on the card. */
#ifndef VEPROF_H
#define VEPROF_H

#ifdef __cplusplus
extern "C" {
#endif

/* A region appears in the call tree like a function. Regions nest, and end on the thread that began them. */
void veprof_region_begin(const char *name);
void veprof_region_end(const char *name);

/* Calls that begin between these two are left out, on every thread of the process. */
void veprof_pause(void);
void veprof_resume(void);

/* A moment on this thread's track in the trace. */
void veprof_mark(const char *name);

/* A value over time in the trace. */
void veprof_counter(const char *name, double value);

#ifdef __cplusplus
}
#endif
#endif
