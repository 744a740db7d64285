// The module's interface: write a symbol to `buffer()`, call `demangle`, and read the name from the same place.
#include <string_view>

#include "demangle.h"

#define EXPORT(name) extern "C" __attribute__((export_name(name)))

static char buffer[16384];

static std::string demangleCurrent(size_t length) {
  swift::Demangle::Context context;
  auto root = context.demangleSymbolAsNode({buffer, length});
  return root ? swift::Demangle::nodeToString(root, traceStyle()) : "";
}

EXPORT("buffer") char *bufferAddress() { return buffer; }

EXPORT("capacity") size_t capacity() { return sizeof buffer; }

// Gives the name's length, or 0 for a symbol that is unknown or whose name does not fit.
EXPORT("demangle") size_t demangle(size_t length) {
  std::string_view symbol(buffer, length);
  bool legacy = symbol.substr(0, 2) == "_T" && symbol.substr(0, 3) != "_T0";
  std::string name = legacy ? demangleLegacy(buffer, length) : demangleCurrent(length);
  return name.size() <= sizeof buffer ? name.copy(buffer, name.size()) : 0;
}

// The demangler prints only on its way to aborting. Trapping instead leaves the module without imports.
extern "C" int __imported_wasi_snapshot_preview1_fd_write(int, int, int, int) { __builtin_trap(); }
extern "C" int __imported_wasi_snapshot_preview1_fd_seek(int, long long, int, int) { __builtin_trap(); }
extern "C" int __imported_wasi_snapshot_preview1_fd_close(int) { __builtin_trap(); }
