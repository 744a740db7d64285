#!/usr/bin/env bash
# Compiles Apple's Swift demangler to WebAssembly: build.sh OUTPUT
# Needs cargo, node, and Debian's clang-22, lld-22, wasi-libc, libc++-22-dev-wasm32 and libclang-rt-22-dev-wasm32.
set -euo pipefail

output=$(realpath -m "${1:?usage: build.sh OUTPUT}")
cd "$(dirname "$0")"
objects=$(mktemp -d)
trap 'rm -rf "$objects"' EXIT
clang=("${CXX_WASM:-clang++-22}" --target=wasm32-wasi -Wno-deprecated -Os -fno-exceptions -fno-rtti)

# The Swift sources in the crate that Cargo.toml calls $1.
sources_of() {
  cargo metadata --locked --format-version=1 | node -e '
    const { packages, resolve } = JSON.parse(fs.readFileSync(0));
    const { pkg } = resolve.nodes.find(({ id }) => id === resolve.root).deps.find(({ name }) => name === process.argv[1]);
    console.log(path.join(packages.find(({ id }) => id === pkg).manifest_path, "../vendor/swift"));
  ' "$1"
}

# compile CRATE "OUR FILES" "THEIR FILES" FLAGS…
compile() {
  local crate=$1 files sources name file
  read -ra files <<<"$2"
  sources=$(sources_of "$crate")
  for name in $3; do files+=("$sources/lib/Demangling/$name.cpp"); done
  for file in "${files[@]}"; do
    "${clang[@]}" -std=c++17 -w -DNDEBUG -DLLVM_DISABLE_ABI_BREAKING_CHECKS_ENFORCING=1 "${@:4}" \
      -I"$sources/include" -ffile-prefix-map="$sources=swift" -c "$file" -o "$objects/$crate-$(basename "$file").o"
  done
}

shared='Context Demangler ManglingUtils NodeDumper NodePrinter Punycode Remangler'
compile current module.cpp "$shared Errors" -DSWIFT_STDLIB_HAS_TYPE_PRINTING=1
sed -f swift3.sed "$(sources_of legacy)/lib/Demangling/OldDemangler.cpp" >"$objects/OldDemangler.cpp"
# Renamed namespaces let the two versions share a module.
compile legacy "legacy.cpp $objects/OldDemangler.cpp" "$shared" -Dswift=legacy_swift -Dllvm=legacy_llvm

# With the stack first, overflowing it traps. The memory cap stops a name that expands without end.
"${clang[@]}" -mexec-model=reactor "$objects"/*.o -o "$output" \
  -Wl,--stack-first,-z,stack-size=524288,--max-memory=4194304,--strip-all
