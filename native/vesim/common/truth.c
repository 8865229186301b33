#include "common/truth.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "common/base.h"

enum { NAME_BYTES = 1600, LINE_BYTES = NAME_BYTES + 400 };

static const char *truth_folder(void) {
  const char *folder = getenv("VEPROF_SIM_TRUTH");
  return folder && *folder ? folder : NULL;
}

bool truth_is_wanted(void) { return truth_folder() != NULL; }

struct truth_log truth_open(pid_t ve_pid, int node) {
  struct truth_log log = {.fd = -1, .pid = ve_pid, .node = node};
  const char *folder = truth_folder();
  if (!folder) return log;
  mkdir(folder, 0777);
  char *path = format_text("%s/ve-%d.jsonl", folder, ve_pid);
  log.fd = (int)syscall(SYS_openat, AT_FDCWD, path, O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC, 0666);
  if (log.fd < 0) complain("cannot write %s: %s. Check VEPROF_SIM_TRUTH", path, strerror(errno));
  free(path);
  return log;
}

void truth_close(struct truth_log *log) {
  if (log->fd >= 0) syscall(SYS_close, log->fd);
  log->fd = -1;
}

static void escape_json(const char *text, char escaped[NAME_BYTES]) {
  size_t length = 0;
  for (; text && *text && length + sizeof "\\u0000" < NAME_BYTES; text++) {
    if ((unsigned char)*text < ' ' || *text == '"' || *text == '\\') {
      length += (size_t)snprintf(escaped + length, NAME_BYTES - length, "\\u%04x", *text);
    } else {
      escaped[length++] = *text;
    }
  }
  escaped[length] = '\0';
}

void truth_write_request(const struct truth_log *log, const struct truth_request *request) {
  if (log->fd < 0) return;
  char name[NAME_BYTES];
  escape_json(request->name, name);
  char line[LINE_BYTES];
  int length = snprintf(
      line, sizeof line,
      "{\"kind\":\"%s\",\"pid\":%d,\"node\":%d,\"context\":%d,\"id\":%" PRId64 ",\"name\":\"%s\",\"bytes\":%" PRIu64
      ",\"submitNs\":%" PRIu64 ",\"startNs\":%" PRIu64 ",\"endNs\":%" PRIu64 ",\"failed\":%s}\n",
      request->kind, log->pid, log->node, request->context_index, (int64_t)request->id, name, request->size_bytes,
      request->submit_ns, request->start_ns, request->end_ns, request->failed ? "true" : "false");
  syscall(SYS_write, log->fd, line, (size_t)length);
}

void truth_write_clock(const struct truth_log *log, uint64_t offset_ticks, double ticks_per_second, double drift_ppm) {
  if (log->fd < 0) return;
  char line[LINE_BYTES];
  int length = snprintf(line, sizeof line,
                        "{\"kind\":\"clock\",\"pid\":%d,\"node\":%d,\"offsetTicks\":%" PRIu64
                        ",\"ticksPerSecond\":%.17g,\"driftPpm\":%.17g}\n",
                        log->pid, log->node, offset_ticks, ticks_per_second, drift_ppm);
  syscall(SYS_write, log->fd, line, (size_t)length);
}
