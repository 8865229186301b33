#include "common/vhcall_link.h"

#include <errno.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

union attachment {
  struct cmsghdr header;
  char bytes[CMSG_SPACE(sizeof(int))];
};

bool link_send(int socket, const void *message, size_t size_bytes, int fd) {
  struct iovec data = {(void *)message, size_bytes};
  struct msghdr packet = {.msg_iov = &data, .msg_iovlen = 1};
  union attachment attachment = {.bytes = {0}};
  if (fd >= 0) {
    attachment.header =
        (struct cmsghdr){.cmsg_len = CMSG_LEN(sizeof fd), .cmsg_level = SOL_SOCKET, .cmsg_type = SCM_RIGHTS};
    memcpy(CMSG_DATA(&attachment.header), &fd, sizeof fd);
    packet.msg_control = &attachment;
    packet.msg_controllen = sizeof attachment;
  }
  return TEMP_FAILURE_RETRY(sendmsg(socket, &packet, MSG_NOSIGNAL)) == (ssize_t)size_bytes;
}

bool link_receive(int socket, void *message, size_t size_bytes, int *fd) {
  struct iovec data = {message, size_bytes};
  union attachment attachment;
  struct msghdr packet = {
      .msg_iov = &data, .msg_iovlen = 1, .msg_control = &attachment, .msg_controllen = sizeof attachment};
  if (TEMP_FAILURE_RETRY(recvmsg(socket, &packet, MSG_CMSG_CLOEXEC)) != (ssize_t)size_bytes) return false;
  if (!fd) return true;
  *fd = -1;
  if (CMSG_FIRSTHDR(&packet)) memcpy(fd, CMSG_DATA(&attachment.header), sizeof *fd);
  return true;
}
