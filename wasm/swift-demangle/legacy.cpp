#include "demangle.h"
#include "swift/Demangling/Demangler.h"

std::string demangleLegacy(const char *symbol, size_t length) {
  swift::Demangle::NodeFactory nodes;
  auto root = swift::Demangle::demangleOldSymbolAsNode({symbol, length}, nodes);
  return root ? swift::Demangle::nodeToString(root, traceStyle()) : "";
}
