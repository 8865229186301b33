#include "host/request.h"

#include <stdlib.h>
#include <string.h>

#include "host/arguments.h"

enum { FIRST_BUCKET_COUNT = 64 };

static struct request *request_create(void) {
  struct request *request = allocate(sizeof *request);
  request->status = VEO_COMMAND_UNFINISHED;
  request->command.submit_ns = now_ns();
  return request;
}

static uint32_t payload_bytes_of(enum command_kind kind, uint64_t size_bytes) {
  switch (kind) {
    case COMMAND_WRITE:
    case COMMAND_SYM:
      return PAYLOAD_HEADER_BYTES + round_up(size_bytes, 8);
    case COMMAND_LOAD:
      return 8 + round_up(size_bytes, 8);
    case COMMAND_READ:
    case COMMAND_MEMCPY:
      return 24;
    default:
      return PAYLOAD_HEADER_BYTES;
  }
}

struct request *request_for_command(enum command_kind kind, uint64_t target, uint64_t size_bytes) {
  struct request *request = request_create();
  request->command.kind = kind;
  request->command.target = target;
  request->command.size_bytes = size_bytes;
  request->command.payload_bytes = payload_bytes_of(kind, size_bytes);
  return request;
}

struct request *request_for_host(uint64_t (*function)(void *), void *argument, const char *truth_kind) {
  struct request *request = request_create();
  request->host_function = function;
  request->host_argument = argument;
  request->truth_kind = truth_kind;
  return request;
}

void request_free(struct request *request) {
  frame_free(request->frame);
  free(request);
}

size_t request_room_bytes(const struct request *request) {
  const struct command *command = &request->command;
  size_t answer_bytes = PAYLOAD_HEADER_BYTES + (request->output ? command->size_bytes : 0);
  return round_up(command->payload_bytes > answer_bytes ? command->payload_bytes : answer_bytes, 64);
}

void request_write_payload(const struct request *request, char *payload) {
  const struct command *command = &request->command;
  if (command->kind == COMMAND_CALL) {
    memcpy(payload + PAYLOAD_HEADER_BYTES, request->registers, 8 * register_argument_count(command));
  }
  if (request->input) memcpy(payload + data_offset_in_payload(command), request->input, command->size_bytes);
}

void request_read_answer(const struct request *request, const char *payload) {
  if (request->output) memcpy(request->output, payload + PAYLOAD_HEADER_BYTES, request->command.size_bytes);
}

void queue_push(struct request_queue *queue, struct request *request) {
  request->next = NULL;
  *(queue->first ? &queue->last->next : &queue->first) = request;
  queue->last = request;
}

struct request *queue_pop(struct request_queue *queue) {
  struct request *request = queue->first;
  if (request) queue->first = request->next;
  return request;
}

static struct request **bucket_of(const struct request_table *table, uint64_t id) {
  return &table->buckets[id & (table->bucket_count - 1)];
}

static void link_into(const struct request_table *table, struct request *request) {
  struct request **bucket = bucket_of(table, request->id);
  request->next_with_hash = *bucket;
  *bucket = request;
}

static void table_grow(struct request_table *table) {
  struct request_table old = *table;
  table->bucket_count = old.bucket_count ? 2 * old.bucket_count : FIRST_BUCKET_COUNT;
  table->buckets = allocate(table->bucket_count * sizeof(struct request *));
  for (size_t i = 0; i < old.bucket_count; i++) {
    while (old.buckets[i]) {
      struct request *request = old.buckets[i];
      old.buckets[i] = request->next_with_hash;
      link_into(table, request);
    }
  }
  free(old.buckets);
}

void table_add(struct request_table *table, struct request *request) {
  if (table->count == table->bucket_count) table_grow(table);
  link_into(table, request);
  table->count++;
}

struct request *table_find(const struct request_table *table, uint64_t id) {
  struct request *request = table->count ? *bucket_of(table, id) : NULL;
  while (request && request->id != id) request = request->next_with_hash;
  return request;
}

void table_remove(struct request_table *table, const struct request *request) {
  struct request **link = bucket_of(table, request->id);
  while (*link != request) link = &(*link)->next_with_hash;
  *link = request->next_with_hash;
  table->count--;
}

void table_free(struct request_table *table) {
  for (size_t i = 0; i < table->bucket_count; i++) {
    while (table->buckets[i]) {
      struct request *request = table->buckets[i];
      table->buckets[i] = request->next_with_hash;
      request_free(request);
    }
  }
  free(table->buckets);
  *table = (struct request_table){0};
}
