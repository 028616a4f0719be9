#!/usr/bin/env bash
# Installs what is missing, builds coxrs, and maps the rain-forest trees into demo-output/.
set -euo pipefail
cd "$(dirname "$0")/.."
. tools/setup.sh

need_r
need_packages spatstat.data
install_coxrs
Rscript tools/demo.R "${1:-demo-output}"
