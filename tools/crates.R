# The Rust crates that coxrs builds on. Run it from the package's root.
#
#   Rscript tools/crates.R authors         rewrites inst/AUTHORS
#   Rscript tools/crates.R vendor FOLDER   copies their sources into FOLDER

platforms <- c(
  "x86_64-unknown-linux-gnu", "aarch64-unknown-linux-gnu", "x86_64-unknown-linux-musl",
  "x86_64-apple-darwin", "aarch64-apple-darwin", "x86_64-pc-windows-gnu"
)

cargo <- function(...) {
  output <- system2("cargo", c(..., "--locked", "--manifest-path", "src/rust/Cargo.toml"), TRUE)
  stopifnot(is.null(attr(output, "status")))
  output
}

# "name-version" of each crate that some platform compiles.
compiled_crates <- function() {
  tree <- cargo("tree", "--edges normal,build --prefix none", paste("--target", platforms))
  unique(sub("^(\\S+) v(\\S+).*", "\\1-\\2", tree))
}

write_authors <- function() {
  crates <- jsonlite::parse_json(cargo("metadata", "--format-version 1"))$packages
  compiled <- compiled_crates()
  entries <- lapply(crates, function(crate) {
    if (!is.null(crate$source) && paste0(crate$name, "-", crate$version) %in% compiled) {
      authors <- trimws(sub("<.*", "", unlist(crate$authors)))
      if (length(authors) == 0) authors <- paste("the", crate$name, "developers")
      entry <- paste0(crate$name, " ", crate$version, " (", crate$license, "): ", toString(authors))
      strwrap(entry, 100, exdent = 4)
    }
  })
  heading <- c(
    "coxrs is by the coxrs developers. It compiles the Rust crates below, which are the work",
    "of their own authors and under their own licences. A release has them in",
    "src/rust/vendor.tar.xz.",
    ""
  )
  writeLines(c(heading, unlist(entries)), "inst/AUTHORS", useBytes = TRUE)
}

# Cargo wants the manifest of every crate in the lock file, but the code of those it compiles alone.
vendor <- function(folder) {
  cargo("vendor", "--quiet --versioned-dirs", shQuote(folder))
  compiled <- compiled_crates()
  for (crate in list.files(folder, full.names = TRUE)) {
    entries <- list.files(crate)
    spare <- if (basename(crate) %in% compiled) {
      intersect(entries, c("tests", "benches", "examples", "test_data", "Cargo.lock"))
    } else {
      grep("^(Cargo\\.toml$|licen[cs]e)", entries, ignore.case = TRUE, invert = TRUE, value = TRUE)
    }
    unlink(file.path(crate, spare), recursive = TRUE)
    # A manifest is valid only beside a library, however empty.
    if (!basename(crate) %in% compiled) {
      dir.create(file.path(crate, "src"))
      file.create(file.path(crate, "src", "lib.rs"))
    }
    checksums <- file.path(crate, ".cargo-checksum.json")
    whole <- jsonlite::read_json(checksums)$package
    writeLines(sprintf("{\"files\":{},\"package\":\"%s\"}", whole), checksums)
  }
}

arguments <- commandArgs(trailingOnly = TRUE)
switch(c(arguments, "")[1],
  authors = write_authors(),
  vendor = vendor(arguments[2]),
  stop("Give `authors`, or `vendor` and a folder.")
)
