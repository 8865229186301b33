// A request on its way through a context, and the table in which results wait to be collected.
#pragma once

#include "common/channel.h"

struct frame;

struct request {
  struct request *next;            // in a queue
  struct request *next_with_hash;  // in the table
  uint64_t id;
  int status;
  uint64_t result;
  bool is_internal;  // nobody collects its result

  // A request is either a host function...
  uint64_t (*host_function)(void *);
  void *host_argument;
  const char *truth_kind;  // null for host functions that only AVEO's bookkeeping needs

  // ...or a command for the VE thread, with the host memory that its payload comes from or goes to.
  struct command command;
  uint64_t registers[REGISTER_ARGUMENTS];
  const void *input;
  void *output;
  struct frame *frame;  // owned: its OUT arguments are copied back when the request has succeeded
  uint64_t *result_copy;
};

struct request_queue {
  struct request *first;
  struct request *last;
};

struct request_table {
  struct request **buckets;
  size_t bucket_count;  // zero or a power of two
  size_t count;
};

struct request *request_for_command(enum command_kind kind, uint64_t target, uint64_t size_bytes);
struct request *request_for_host(uint64_t (*function)(void *), void *argument, const char *truth_kind);
void request_free(struct request *request);

// The room that a command needs in the channel, for its payload or its answer's.
size_t request_room_bytes(const struct request *request);
void request_write_payload(const struct request *request, char *payload);
void request_read_answer(const struct request *request, const char *payload);

void queue_push(struct request_queue *queue, struct request *request);
struct request *queue_pop(struct request_queue *queue);

void table_add(struct request_table *table, struct request *request);
struct request *table_find(const struct request_table *table, uint64_t id);
void table_remove(struct request_table *table, const struct request *request);
void table_free(struct request_table *table);
