// DMA that VE code starts. It works on VEHVAs, which ve_register_mem_to_dmaatb and vh_shmat hand out.
#ifndef VESIM_VEDMA_H
#define VESIM_VEDMA_H

#include <stdint.h>
#include <sys/types.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef struct ve_dma_handle {
  int status;
  int index;
} ve_dma_handle_t;

int ve_dma_init(void);

// Addresses and sizes are multiples of 4, and a size is under 128 MiB. Post and poll return -EAGAIN for "ask again".
// A transfer ends with 0, or with the exception bits of its descriptor.
int ve_dma_post(uint64_t to, uint64_t from, int size_bytes, ve_dma_handle_t *handle);
int ve_dma_poll(ve_dma_handle_t *handle);
int ve_dma_wait(ve_dma_handle_t *handle);
int ve_dma_post_wait(uint64_t to, uint64_t from, int size_bytes);
void ve_dma_read_ctrl_reg(uint64_t *two_registers);

// Both return -1 and set errno on failure.
uint64_t ve_register_mem_to_dmaatb(void *address, size_t size_bytes);
int ve_unregister_mem_from_dmaatb(uint64_t vehva);

#ifdef __cplusplus
}
#endif
#endif
