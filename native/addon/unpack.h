#ifndef VEPROF_UNPACK_H
#define VEPROF_UNPACK_H

#include <cstddef>
#include <cstdint>
#include <optional>

// The two formats in ELF files that Node 20 cannot unpack. The system's libraries are loaded at run time, because
// nearly every host has them and few have their headers.
//
// Each returns how many bytes it wrote, or nothing if the library is missing, the input is damaged or the output does
// not fit.
namespace veprof {

std::optional<size_t> UnpackXz(const uint8_t *packed, size_t packed_bytes, uint8_t *output, size_t output_bytes);
std::optional<size_t> UnpackZstd(const uint8_t *packed, size_t packed_bytes, uint8_t *output, size_t output_bytes);

}  // namespace veprof

#endif
