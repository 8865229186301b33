// The shared memory of one context: a ring of commands from the host, each answered in place and in order.
//
// A command's payload has the size that AVEO gives it, because VE code can watch the DMA that moves it. The fields
// that AVEO packs at its start travel in the command instead, so a payload starts with unused bytes.
#pragma once

#include <stdalign.h>

#include "common/base.h"
#include "common/event.h"
#include "ve_offload.h"

#define CHANNEL_VARIABLE "VESIM_CHANNEL"

enum {
  CHANNEL_COMMANDS = 256,
  PAYLOAD_HEADER_BYTES = 16,
  // A call's payload is the header, the register arguments and, if the call has a frame, a second header and that.
  REGISTER_ARGUMENTS = 8,
  FRAME_HEADER_BYTES = 24,
  // As on the VE, argument n of a frame is at this offset plus 8n. The data of stack arguments follows them.
  FRAME_ARGUMENTS_OFFSET = 176,
  FRAME_AREA_BYTES = 64 * MIB,
};

enum command_kind {
  COMMAND_CALL,
  COMMAND_READ,
  COMMAND_WRITE,
  COMMAND_ALLOC,
  COMMAND_FREE,
  COMMAND_MEMCPY,
  COMMAND_LOAD,
  COMMAND_UNLOAD,
  COMMAND_SYM,
  COMMAND_OPEN,
  COMMAND_CLOSE,
  COMMAND_BARRIER,
};

enum command_flag {
  COMMAND_CONTINUES = 1,  // a fragment of a copy, and not the last
  COMMAND_FOR_FRAME = 2,  // a copy of the part of a frame that did not fit in its call
  COMMAND_FRAME_IN = 4,
  COMMAND_FRAME_OUT = 8,
};

struct command {
  uint8_t kind;
  uint8_t flags;
  uint16_t argument_count;
  uint32_t payload_offset;
  uint32_t payload_bytes;
  int32_t status;
  uint64_t result;
  uint64_t id;
  uint64_t submit_ns;
  uint64_t sent_ns;
  uint64_t target;  // a VE address, a library handle or a channel's segment
  uint64_t source;  // a VE address, a call's frame, or the host address that a read fills
  uint64_t size_bytes;
  uint8_t is_floating[VEO_MAX_NUM_ARGS / 8];  // a bit for each argument of a call
  uint8_t padding[24];                        // to two cache lines
};

struct channel {
  alignas(64) struct event sent;      // counts commands
  alignas(64) struct event progress;  // signalled when the VE thread is ready, and whenever a request has ended
  _Atomic uint32_t answered;
  alignas(64) _Atomic uint64_t frame_area_end;  // zero until the VE thread is ready
  uint64_t capacity_bytes;
  int context_index;
  alignas(64) struct command commands[CHANNEL_COMMANDS];
  char payloads[];
};

static inline size_t register_argument_count(const struct command *call) {
  return call->argument_count < REGISTER_ARGUMENTS ? call->argument_count : REGISTER_ARGUMENTS;
}

// Where a payload holds its frame, name or copied bytes.
static inline size_t data_offset_in_payload(const struct command *command) {
  if (command->kind == COMMAND_LOAD) return 8;
  if (command->kind != COMMAND_CALL) return PAYLOAD_HEADER_BYTES;
  return PAYLOAD_HEADER_BYTES + 8 * register_argument_count(command) + FRAME_HEADER_BYTES;
}
