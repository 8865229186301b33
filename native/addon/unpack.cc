#include "unpack.h"

#include <dlfcn.h>

namespace veprof {
namespace {

template <typename Function>
Function *Load(const char *soname, const char *symbol) {
  void *library = dlopen(soname, RTLD_NOW | RTLD_LOCAL);
  return library == nullptr ? nullptr : reinterpret_cast<Function *>(dlsym(library, symbol));
}

}  // namespace

std::optional<size_t> UnpackXz(const uint8_t *packed, size_t packed_bytes, uint8_t *output, size_t output_bytes) {
  using Decode =
      int(uint64_t *, uint32_t, const void *, const uint8_t *, size_t *, size_t, uint8_t *, size_t *, size_t);
  static auto *const decode = Load<Decode>("liblzma.so.5", "lzma_stream_buffer_decode");
  if (decode == nullptr) return std::nullopt;
  uint64_t memory_limit_bytes = 256 << 20;
  size_t consumed = 0;
  size_t written = 0;
  const int status =
      decode(&memory_limit_bytes, 0, nullptr, packed, &consumed, packed_bytes, output, &written, output_bytes);
  if (status != 0) return std::nullopt;
  return written;
}

std::optional<size_t> UnpackZstd(const uint8_t *packed, size_t packed_bytes, uint8_t *output, size_t output_bytes) {
  static auto *const decompress = Load<size_t(void *, size_t, const void *, size_t)>("libzstd.so.1", "ZSTD_decompress");
  if (decompress == nullptr) return std::nullopt;
  const size_t written = decompress(output, output_bytes, packed, packed_bytes);
  // An error is a small negative number.
  if (written > output_bytes) return std::nullopt;
  return written;
}

}  // namespace veprof
