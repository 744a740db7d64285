#!/bin/sh
# Installs Metro, Hermes, Bun, and two versions each of twelve libraries into a folder.
set -eu
mkdir -p "$1"
cd "$1"
echo '{"private":true}' > package.json
npm install --no-audit --no-fund --no-package-lock --save-exact \
  @babel/core@7.29.21 @babel/runtime@7.29.20 @react-native/metro-babel-transformer@0.85.3 \
  @oven/bun-linux-x64-baseline@1.4.5 \
  acorn@8.11.2 \
  acorn-next@npm:acorn@8.11.3 \
  graphql@16.8.0 \
  graphql-next@npm:graphql@16.8.1 \
  hermes-engine-cli@0.12.0 \
  immer@10.0.3 \
  immer-next@npm:immer@10.0.4 \
  immutable@4.3.5 \
  immutable-next@npm:immutable@4.3.6 \
  js-yaml@4.0.0 \
  js-yaml-next@npm:js-yaml@4.1.0 \
  lodash@4.17.20 \
  lodash-next@npm:lodash@4.17.21 \
  markdown-it@13.0.1 \
  markdown-it-next@npm:markdown-it@13.0.2 \
  marked@12.0.1 \
  marked-next@npm:marked@12.0.2 \
  metro@0.84.6 \
  metro-source-map@0.84.6 \
  moment@2.29.4 \
  moment-next@npm:moment@2.30.1 \
  mustache@4.1.0 \
  mustache-next@npm:mustache@4.2.0 \
  punycode@2.3.1 \
  rxjs@7.8.0 \
  rxjs-next@npm:rxjs@7.8.1 \
  zod@3.22.3 \
  zod-next@npm:zod@3.22.4
