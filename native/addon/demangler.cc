#include "demangler.h"

#include <cxxabi.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <sys/time.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <csignal>
#include <cstdint>
#include <cstdlib>
#include <cstring>
#include <string_view>

namespace veprof {
namespace {

constexpr size_t kMaxNameBytes = 1 << 20;
constexpr int kMinBudgetUs = 10000;

// Repeats a send or a receive until `size` bytes have moved. False once the other end is gone.
template <typename Move>
bool MoveAll(size_t size, Move move) {
  for (size_t done = 0; done < size;) {
    const ssize_t moved = move(done);
    if (moved < 0 && errno == EINTR) continue;
    if (moved <= 0) return false;
    done += moved;
  }
  return true;
}

// A message is its length, then its bytes.
bool Send(int socket, std::string_view text) {
  const auto size = static_cast<uint32_t>(text.size());
  std::string message(reinterpret_cast<const char *>(&size), sizeof size);
  message += text;
  return MoveAll(message.size(),
                 [&](size_t done) { return send(socket, &message[done], message.size() - done, MSG_NOSIGNAL); });
}

bool ReceiveBytes(int socket, char *bytes, size_t size) {
  return MoveAll(size, [&](size_t done) { return read(socket, bytes + done, size - done); });
}

bool Receive(int socket, std::string &text) {
  uint32_t size = 0;
  if (!ReceiveBytes(socket, reinterpret_cast<char *>(&size), sizeof size) || size > kMaxNameBytes) return false;
  text.resize(size);
  return ReceiveBytes(socket, text.data(), size);
}

// A descriptor left open here would keep a pipe of the parent's from ever reaching its end.
void CloseDescriptorsFrom(int first) {
#ifdef SYS_close_range
  if (syscall(SYS_close_range, first, ~0U, 0) == 0) return;
#endif
  const long limit = std::min(sysconf(_SC_OPEN_MAX), 1L << 16);
  for (int descriptor = first; descriptor < limit; descriptor++) close(descriptor);
}

// Node's handlers must not run in the worker. A fault still ends it, blocked or not, and leaves no core file.
void DieOnlyOfFaultOrTimer() {
  sigset_t blocked;
  sigfillset(&blocked);
  sigdelset(&blocked, SIGPROF);
  signal(SIGPROF, SIG_DFL);
  sigprocmask(SIG_SETMASK, &blocked, nullptr);
  prctl(PR_SET_DUMPABLE, 0);
}

// Answers each symbol with its name, or with nothing, until the parent closes the socket or dies.
[[noreturn]] void Serve(int socket, int budget_us) {
  constexpr int kSocket = 0;
  DieOnlyOfFaultOrTimer();
  dup2(socket, kSocket);
  CloseDescriptorsFrom(kSocket + 1);
  const itimerval budget = {{0, 0}, {0, budget_us}};
  for (std::string symbol; Receive(kSocket, symbol);) {
    setitimer(ITIMER_PROF, &budget, nullptr);
    char *name = abi::__cxa_demangle(symbol.c_str(), nullptr, nullptr, nullptr);
    Send(kSocket, name != nullptr && strlen(name) <= kMaxNameBytes ? name : "");
    free(name);
  }
  _exit(0);
}

}  // namespace

Demangler::~Demangler() { StopWorker(); }

std::optional<std::string> Demangler::Demangle(const std::string &symbol) {
  if (symbol.size() > kMaxNameBytes) return std::nullopt;
  if (worker_ < 0 && !StartWorker()) return std::nullopt;
  std::string name;
  if (!Send(socket_, symbol) || !Receive(socket_, name)) {
    StopWorker();
    budget_us_ = std::max(budget_us_ / 2, kMinBudgetUs);
    return std::nullopt;
  }
  if (name.empty()) return std::nullopt;
  return name;
}

bool Demangler::StartWorker() {
  int ends[2];
  if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends) != 0) return false;
  worker_ = fork();
  if (worker_ == 0) Serve(ends[1], budget_us_);
  close(ends[1]);
  if (worker_ < 0) {
    close(ends[0]);
    return false;
  }
  socket_ = ends[0];
  return true;
}

void Demangler::StopWorker() {
  if (worker_ < 0) return;
  shutdown(socket_, SHUT_RDWR);
  close(socket_);
  while (waitpid(worker_, nullptr, 0) < 0 && errno == EINTR) {
  }
  worker_ = -1;
}

}  // namespace veprof
