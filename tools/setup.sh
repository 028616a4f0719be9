# Shared by the other scripts, which source it from the package's root. It installs whatever is
# missing, and builds coxrs into .cache/library so that the user's own library is left alone.

export PATH="$PATH:$HOME/.cargo/bin"
export COXRS_TARGET_DIR="${COXRS_TARGET_DIR:-$PWD/.cache/target}"
export R_LIBS="$PWD/.cache/library${R_LIBS:+:$R_LIBS}"
export LANG=C.UTF-8
[ "$(uname)" != Darwin ] || export LANG=en_US.UTF-8
mkdir -p .cache/library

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
    -e 'cat(sub("\\(.*", "", strsplit(gsub("\\s", "", field), ",")[[1]]))' "$1"
}

need_packages() {
  local missing
  missing=$(missing_packages "$@")
  [ -z "$missing" ] && return
  if have apt-get && dpkg -s r-base-core >/dev/null 2>&1; then
    as_root apt-get update -qq
    local available=() package
    for package in $(echo "$missing" | tr '[:upper:]' '[:lower:]'); do
      apt-cache show "r-cran-$package" >/dev/null 2>&1 && available+=("r-cran-$package")
    done
    [ ${#available[@]} -eq 0 ] || apt_install "${available[@]}"
    missing=$(missing_packages "$@")
    [ -z "$missing" ] && return
  fi
  echo "Installing from CRAN into .cache/library: $missing"
  # shellcheck disable=SC2086
  Rscript -e 'install.packages(commandArgs(TRUE), repos = "https://cloud.r-project.org")' $missing
  missing=$(missing_packages "$@")
  [ -z "$missing" ] || die "Could not install: $missing"
}

need_r() {
  have cargo || die "Please install Rust from https://rustup.rs, and run this again."
  need_program Rscript r-base-dev
  if have dpkg && dpkg -s r-base-core >/dev/null 2>&1 && ! dpkg -s r-base-dev >/dev/null 2>&1; then
    apt_install r-base-dev
  fi
  # shellcheck disable=SC2046
  need_packages $(declared Imports)
  # extendr rebuilds whenever these differ from those under R CMD INSTALL.
  R_HOME=$(R RHOME)
  R_INCLUDE_DIR=$(Rscript -e 'cat(R.home("include"))')
  export R_HOME R_INCLUDE_DIR
}

install_coxrs() {
  echo "Building coxrs into .cache/library"
  R CMD INSTALL --library=.cache/library .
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
