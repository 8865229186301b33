// cached-reads FILE ROUNDS: reads a cached file round and round, 4 KiB at a time. Batches of libc's pread take turns
// with batches of the bare system call, which no profiler sees, so that a slow spell of the machine hits both. It
// prints the nanoseconds of processor time that a read of each kind takes.
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

#define BLOCK_BYTES 4096
#define BATCH_READS 1000

static double now_ns(void) {
  struct timespec now;
  clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
  return 1e9 * (double)now.tv_sec + (double)now.tv_nsec;
}

int main(int argc, char **argv) {
  static char block[BLOCK_BYTES];
  int fd = argc == 3 ? open(argv[1], O_RDONLY) : -1;
  if (fd < 0) return 2;
  off_t size_bytes = lseek(fd, 0, SEEK_END), offset = 0;
  long rounds = strtol(argv[2], NULL, 10);
  double total_ns[2] = {0, 0};
  for (long batch = 0; batch < 2 * rounds; batch++) {
    double start_ns = now_ns();
    for (int i = 0; i < BATCH_READS; i++, offset = (offset + BLOCK_BYTES) % size_bytes) {
      long count =
          batch % 2 ? syscall(SYS_pread64, fd, block, BLOCK_BYTES, offset) : pread(fd, block, BLOCK_BYTES, offset);
      if (count != BLOCK_BYTES) return 1;
    }
    total_ns[batch % 2] += now_ns() - start_ns;
  }
  printf("%f %f\n", total_ns[0] / BATCH_READS / (double)rounds, total_ns[1] / BATCH_READS / (double)rounds);
  return 0;
}
