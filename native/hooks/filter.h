// Record-time filters: which functions of a module are left out.
#pragma once

#include "process.h"

// The start addresses of functions, less the module's load bias.
struct vp_address_set {
  size_t capacity;  // a power of two
  uint64_t slots[];
};

static inline bool vp_filters_active(void) { return *vp_process.settings.include || *vp_process.settings.exclude; }

// Reads a module's symbols. The result lists the functions to record if there are patterns to include, and otherwise
// those to leave out. It may use malloc and the loader, so the caller must not hold the lock.
const struct vp_address_set *vp_filter_module(const char *path);
bool vp_filter_passes(const struct vp_address_set *listed, uint64_t offset);
// The name that Vftrace gives the function that starts at an offset, in memory from malloc. Null if it has no symbol.
char *vp_name_function(const char *path, uint64_t offset);

typedef char *vp_demangler(const char *symbol, char *buffer, size_t *size, int *status);
// Whether any of a comma-separated list of globs covers a symbol, or the name that reports give it.
bool vp_symbol_matches(const char *symbol, const char *patterns, vp_demangler *demangle);
