#!/usr/bin/env bash
# Installs what is missing and runs the checks, with the R that is on the PATH.
#
#   tools/check.sh                    format, lints, Rust tests, and R CMD check with the quick tests
#   tools/check.sh --full             the same with the vignettes and the long statistical tests
#   tools/check.sh --quick [filter]   the quick R tests alone, or all those whose file names match
set -euo pipefail
cd "$(dirname "$0")/.."
. tools/setup.sh

mode=${1:-}
case $mode in
  "" | --full | --quick) ;;
  *) die "Usage: tools/check.sh [--full | --quick [filter]]" ;;
esac
if [ "$mode" = --full ] || [ -n "${2:-}" ]; then export COXRS_FULL_TESTS=true; fi

work=$(mktemp -d)
trap 'kill $(jobs -p) 2>/dev/null || true; rm -rf "$work"' EXIT

need_r
need_suggested
need_packages lintr
install_coxrs 2>&1 | tee "$work/install.log"

if [ "$mode" = --quick ]; then
  Rscript -e 'testthat::test_dir("tests/testthat", commandArgs(TRUE)[1], package = "coxrs",' \
    -e '  load_package = "installed")' "${2:-.}"
  exit
fi

for component in fmt clippy; do
  if ! cargo "$component" --version >/dev/null 2>&1; then
    echo "Installing with rustup: ${component/fmt/rustfmt}"
    rustup component add "${component/fmt/rustfmt}"
  fi
done

check_sources() {
  echo "== R lints"
  Rscript tools/lint.R
  echo "== Rust format, lints and tests"
  cd src/rust
  export CARGO_TARGET_DIR="$COXRS_TARGET_DIR"
  cargo fmt --all --check
  # With the profile and the crates' features of the installed build, cargo reuses its work.
  cargo clippy --locked --release --workspace --all-targets -- -D warnings
  cargo test --locked --release --workspace
}

check_package() {
  if [ "$mode" = --full ]; then
    # The build computes the vignettes, so the check need not.
    R CMD build coxrs && R CMD check --no-manual --no-vignettes coxrs_*.tar.gz
  else
    # This checks the copy that was just installed, and so does not compile the engine again.
    R CMD build --no-build-vignettes coxrs &&
      R CMD check --no-manual --ignore-vignettes --library="$COXRS_LIBRARY" \
        --install=check:"$work/install.log" coxrs_*.tar.gz
  fi
}

copy_sources "$work/coxrs"
# Much of R's work uses one core, so these run beside it.
check_sources >"$work/sources.log" 2>&1 &
sources=$!

echo "== R CMD build and R CMD check"
cd "$work"
status=0
check_package || status=$?
wait "$sources" || status=$?
cat sources.log
tail -n 60 coxrs.Rcheck/tests/testthat.Rout* || true
[ "$status" -eq 0 ] || exit "$status"
if grep -q '^Status:.*WARNING' coxrs.Rcheck/00check.log; then die "R CMD check gave a warning."; fi
sed -n 's/.*FAIL \([0-9]*\) .*SKIP \([0-9]*\) .*PASS \([0-9]*\) .*/R: \3 passed, \1 failed, \2 skipped/p' \
  coxrs.Rcheck/tests/testthat.Rout | tail -n 1
