#!/usr/bin/env bash
# Builds a source tarball that holds the vignettes and the crates, and so installs with no network.
#
#   tools/release.sh [folder]   writes coxrs_<version>.tar.gz there, by default here
set -euo pipefail
mkdir -p "${1:-.}"
out=$(cd "${1:-.}" && pwd)
cd "$(dirname "$0")/.."
. tools/setup.sh

need_r
need_suggested
need_packages jsonlite
need_program xz xz-utils

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
copy_sources "$work/coxrs"
Rscript tools/crates.R vendor "$work/vendor"
tar -C "$work" -cf - vendor | xz -9 >"$work/coxrs/src/rust/vendor.tar.xz"
cd "$work"
# The vignettes' own install then proves that these crates are enough.
R CMD build coxrs

tarball=$(echo coxrs_*.tar.gz)
bytes=$(wc -c <"$tarball")
[ "$bytes" -lt 10000000 ] || die "$tarball has $bytes bytes, and must stay under 10 MB."
mv "$tarball" "$out"
echo "Wrote $out/$tarball ($((bytes / 1000)) kB)"
