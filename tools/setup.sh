# Shared by the other scripts, which source it from the package's root. It installs whatever is
# missing, and builds coxrs into a library under .cache, so that the user's own is left alone. It
# uses the R that is on the PATH, and each R has its own library.

export PATH="$PATH:$HOME/.cargo/bin"
export COXRS_TARGET_DIR="${COXRS_TARGET_DIR:-$PWD/.cache/target}"
export LANG=C.UTF-8
[ "$(uname)" != Darwin ] || export LANG=en_US.UTF-8

have() { command -v "$1" >/dev/null 2>&1; }

die() {
  echo "$*" >&2
  exit 1
}

as_root() {
  if [ "$(id -u)" -eq 0 ]; then
    "$@"
  elif have sudo; then
    sudo "$@"
  else
    die "This needs root, and there is no sudo. Ask an administrator to run: $*"
  fi
}

apt_install() {
  echo "Installing with apt: $*"
  as_root apt-get update -qq
  as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "$@"
}

# need_program PROGRAM DEBIAN_PACKAGE
need_program() {
  have "$1" && return
  have apt-get || die "Please install $1, and run this again."
  apt_install "$2"
}

missing_packages() {
  Rscript -e 'wanted <- commandArgs(TRUE)' \
    -e 'cat(wanted[!nzchar(vapply(wanted, function(p) system.file(package = p), ""))])' "$@"
}

# The packages that one field of DESCRIPTION lists.
declared() {
  Rscript -e 'field <- read.dcf("DESCRIPTION", commandArgs(TRUE))' \
    -e 'cat(sub("[(].*", "", strsplit(gsub("[[:space:]]", "", field), ",")[[1]]))' "$1"
}

is_debian_r() { [ "$R_HOME" = /usr/lib/R ] && have apt-get; }

# An R from conda-forge gets its packages from there.
conda_install() {
  local tool packages
  tool=$(command -v micromamba mamba conda | head -n 1)
  [ -n "$tool" ] || return 0
  packages=$(echo "$1" | tr '[:upper:]' '[:lower:]' | sed 's/[^ ][^ ]*/r-&/g')
  echo "Installing from conda-forge: $packages"
  # shellcheck disable=SC2086
  "$tool" install -y -q -p "$(cd "$R_HOME/../.." && pwd)" -c conda-forge --freeze-installed $packages || true
}

need_packages() {
  local missing
  missing=$(missing_packages "$@")
  [ -z "$missing" ] && return
  if is_debian_r; then
    as_root apt-get update -qq
    local available=() package
    for package in $(echo "$missing" | tr '[:upper:]' '[:lower:]'); do
      apt-cache show "r-cran-$package" >/dev/null 2>&1 && available+=("r-cran-$package")
    done
    [ ${#available[@]} -eq 0 ] || apt_install "${available[@]}"
    missing=$(missing_packages "$@")
    [ -z "$missing" ] && return
  elif [ -d "$R_HOME/../../conda-meta" ]; then
    conda_install "$missing"
    missing=$(missing_packages "$@")
    [ -z "$missing" ] && return
  fi
  echo "Installing from CRAN into $COXRS_LIBRARY: $missing"
  # shellcheck disable=SC2086
  Rscript -e 'install.packages(commandArgs(TRUE), repos = "https://cloud.r-project.org")' $missing
  missing=$(missing_packages "$@")
  [ -z "$missing" ] || die "Could not install: $missing"
}

need_r() {
  have cargo || die "Please install Rust from https://rustup.rs, and run this again."
  need_program Rscript r-base-dev
  # extendr rebuilds whenever these differ from those under R CMD INSTALL.
  R_HOME=$(R RHOME)
  R_INCLUDE_DIR=$(Rscript -e 'cat(R.home("include"))')
  COXRS_LIBRARY="$PWD/.cache/library-$(Rscript -e 'cat(format(getRversion()), R.version$platform, sep = "-")')"
  export R_HOME R_INCLUDE_DIR R_LIBS="$COXRS_LIBRARY${R_LIBS:+:$R_LIBS}"
  mkdir -p "$COXRS_LIBRARY"
  if is_debian_r && ! dpkg -s r-base-dev >/dev/null 2>&1; then apt_install r-base-dev; fi
  # shellcheck disable=SC2046
  need_packages $(declared Imports)
}

install_coxrs() {
  echo "Building coxrs into $COXRS_LIBRARY"
  R CMD INSTALL --preclean --library="$COXRS_LIBRARY" .
}

# What the tests and the vignettes use.
need_suggested() {
  # shellcheck disable=SC2046
  need_packages $(declared Suggests)
  need_program pandoc pandoc
}

# R CMD build would copy all of .cache before leaving it out.
copy_sources() {
  mkdir -p "$1"
  tar --exclude=./.cache --exclude=./.git --exclude=./src/rust/target -cf - . | tar -C "$1" -xf -
}
