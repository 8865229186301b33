// Reads HMEM pointers, on the host and in kernels.
#ifndef VESIM_VEO_HMEM_H
#define VESIM_VEO_HMEM_H

#ifdef __cplusplus
extern "C" {
#endif

int veo_is_ve_addr(const void *hmem);
void *veo_get_hmem_addr(void *hmem);
int veo_get_max_proc_identifier(void);
int veo_get_proc_identifier_from_hmem(const void *hmem);

#ifdef __cplusplus
}
#endif
#endif
