#!/bin/sh
# Builds the static library for Makevars, from src/: build.sh LIBRARY [TARGET]
#
# A release tarball holds the crates in vendor.tar.xz, and then nothing is downloaded. Set
# COXRS_TARGET_DIR to a lasting folder to reuse cargo's work between builds.
set -e
library=$1
triple=$2
target=${COXRS_TARGET_DIR:-rust/target}
PATH="$PATH:$HOME/.cargo/bin"
trap 'rm -rf rust/target rust/vendor rust/cargo-home' EXIT

set -- --release --locked --lib --jobs 2 --manifest-path rust/Cargo.toml --target-dir "$target"
if [ -f rust/vendor.tar.xz ]; then
  tar -C rust -xf rust/vendor.tar.xz
  export CARGO_HOME="$PWD/rust/cargo-home"
  set -- "$@" --offline --config 'source.crates-io.replace-with="vendored"' \
    --config 'source.vendored.directory="rust/vendor"'
fi
if [ -n "$triple" ]; then
  # Rust's GNU target asks the linker for libgcc_eh, which Rtools lacks, so it gets an empty one.
  mkdir -p "$target/stub"
  touch "$target/stub/libgcc_eh.a"
  LIBRARY_PATH="$LIBRARY_PATH;$(cd "$target/stub" && pwd -W)"
  export LIBRARY_PATH
  set -- "$@" --target "$triple"
fi

cargo build "$@"
cp "$target/$triple/release/$library" "$library"
