#include <string>

#include "swift/Demangling/Demangle.h"

// Xcode's short style, plus argument types, which tell overloads apart.
static swift::Demangle::DemangleOptions traceStyle() {
  auto options = swift::Demangle::DemangleOptions::SimplifiedUIDemangleOptions();
  options.ShowFunctionArgumentTypes = true;
  return options;
}

// Empty for a symbol it cannot read.
std::string demangleLegacy(const char *symbol, size_t length);
