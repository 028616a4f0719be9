# The memory budget, which every large call checks before it allocates.

# `bytes` has an estimate for each thing that the call holds, named by what it grows with.
check_memory <- function(bytes, remedy) {
  needed <- sum(bytes)
  if (needed < 2e7 && is.null(getOption("coxrs.memory"))) {
    return(invisible())
  }
  budget <- memory_budget()
  # R may be holding memory that it could give back.
  if (needed > budget && is.null(getOption("coxrs.memory"))) {
    gc()
    budget <- memory_budget()
  }
  if (is.na(needed) || needed > budget) {
    fail(
      "This needs about ", format_bytes(needed), " of memory, mostly for its ",
      names(which.max(bytes)), ", and the budget is ", format_bytes(budget), ". ", remedy,
      " `?coxrs` says how the budget is set."
    )
  }
}

format_bytes <- function(bytes) {
  if (bytes < 1e9) paste(rounded(bytes / 1e6, 2), "MB") else paste(rounded(bytes / 1e9, 2), "GB")
}

memory_budget <- function() {
  chosen <- getOption("coxrs.memory")
  if (!is.null(chosen)) {
    return(check_positive(chosen, "options(coxrs.memory)"))
  }
  room <- system_room()
  # Each thread takes address space for its stack and its own heap.
  max(0.85 * if (is.finite(room)) room - 8e7 * min(thread_count(), 8) else 8e9, 2e7)
}

# The bytes that this process may still take, as far as the system says.
system_room <- function() {
  status <- function(field) 1024 * system_number("/proc/self/status", field)
  limit <- function(field) system_number("/proc/self/limits", field)
  min(
    1024 * system_number("/proc/meminfo", "MemAvailable:"),
    limit("Max address space") - status("VmSize:"), limit("Max data size") - status("VmData:"),
    system_number("/sys/fs/cgroup/memory.max") - status("VmRSS:"),
    system_number("/sys/fs/cgroup/memory/memory.limit_in_bytes") - status("VmRSS:"),
    2^20 * mem.maxVSize(), Inf,
    na.rm = TRUE
  )
}

# The number that follows `field` in a file, or NA.
system_number <- function(file, field = "") {
  lines <- if (file.access(file, 4) == 0) readLines(file, warn = FALSE) else character()
  rest <- substring(lines[startsWith(lines, field)][1], nchar(field) + 1)
  suppressWarnings(as.double(sub("^\\s*(\\S+).*", "\\1", rest)))
}
