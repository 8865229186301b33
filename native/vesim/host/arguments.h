// A call's arguments, and the frame that carries those that do not fit in the VE's registers.
#pragma once

#include "host/request.h"

struct frame_output {
  char *buffer;
  size_t offset;
  size_t size_bytes;
};

struct frame {
  char *image;
  size_t size_bytes;
  uint64_t address;  // on the VE
  uint64_t result;   // of the call, while later requests fetch the rest of a large frame
  size_t output_count;
  struct frame_output outputs[];
};

// A request for the call, owning a snapshot of its frame if it has one. Complains and returns null on bad arguments.
struct request *request_for_call(uint64_t function, const struct veo_args *args, uint64_t frame_area_end);

void frame_copy_out(const struct frame *frame);
void frame_free(struct frame *frame);
