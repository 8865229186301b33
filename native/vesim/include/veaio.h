// VE AIO: file reads and writes that go on while VE code computes. A context carries one at a time.
#ifndef VESIM_VEAIO_H
#define VESIM_VEAIO_H

#include <sys/types.h>

#ifdef __cplusplus
extern "C" {
#endif

// NEC's header renames the type in the same way, which shows in mangled C++ names.
#define ve_aio_ctx ve_aio2_ctx
struct ve_aio_ctx;

// These fail with EINVAL for a null context, and with EBUSY while it carries a request.
struct ve_aio_ctx *ve_aio_init(void);
int ve_aio_fini(struct ve_aio_ctx *ctx);
int ve_aio_read(struct ve_aio_ctx *ctx, int fd, ssize_t size_bytes, void *buffer, off_t offset);
int ve_aio_write(struct ve_aio_ctx *ctx, int fd, ssize_t size_bytes, void *buffer, off_t offset);

// Both give the result and errno of the pread or pwrite. A query returns 1 while it is under way.
int ve_aio_query(struct ve_aio_ctx *ctx, ssize_t *result, int *error);
int ve_aio_wait(struct ve_aio_ctx *ctx, ssize_t *result, int *error);

#ifdef __cplusplus
}
#endif
#endif
