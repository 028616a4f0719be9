# Calls into the engine: threads, progress, interrupts, seeds and workers.

session <- new.env(parent = emptyenv())

thread_count <- function() {
  threads <- getOption("coxrs.threads")
  if (!is.null(threads)) {
    return(check_count(threads, "options(coxrs.threads)", most = 1024))
  }
  # Counting the cores starts a shell, which takes longer than most calls.
  setting <- list(Sys.getpid(), getOption("mc.cores"))
  if (!identical(session$setting, setting)) {
    session$cores <- unname(parallelly::availableCores())
    session$setting <- setting
  }
  session$cores
}

# Calls an entry point with the named arguments. While it runs, the engine calls `poll` from R's own
# thread. An interrupt or a time limit is held back until `poll` can catch it, and is raised once
# the workers have stopped.
call_engine <- function(entry, ..., watch = new.env(parent = emptyenv())) {
  here <- environment()
  started <- proc.time()[["elapsed"]]
  poll <- function(fraction) {
    watch_over(watch, {
      Sys.sleep(0)
      if (shows_progress() && proc.time()[["elapsed"]] > started + 2) {
        show_progress(watch, fraction, here)
      }
    })
    is.null(watch$stopped)
  }
  arguments <- list(..., threads = thread_count(), memory = recent_budget(started), poll = poll)
  result <- suspendInterrupts(entry(arguments))
  if (isTRUE(result$interrupted)) {
    if (inherits(watch$stopped, "error")) stop(watch$stopped)
    signalCondition(structure(list(), class = c("interrupt", "condition")))
    invokeRestart("abort")
  }
  if (!is.null(result$error)) fail(result$error)
  for (text in result$warnings) caution(text)
  result$value
}

# Runs code that cuts the same window in the same ways many times, as for each period, and lets
# `call_geometry()` keep its latest results meanwhile.
reusing_geometry <- function(code) {
  before <- session$geometry
  on.exit(assign("geometry", before, session))
  session$geometry <- list()
  code
}

# `call_engine()` for an entry point whose result depends on its arguments alone.
call_geometry <- function(entry, ...) {
  if (is.null(session$geometry)) {
    return(call_engine(entry, ...))
  }
  key <- list(entry, ...)
  known <- Find(function(one) identical(one$key, key), session$geometry)
  if (is.null(known)) {
    known <- list(key = key, value = call_engine(entry, ...))
    session$geometry <- utils::head(c(list(known), session$geometry), 6)
  }
  known$value
}

# Runs R code for the engine. An interrupt or an error is kept in `watch`, and the value is then
# NULL.
watch_over <- function(watch, code) {
  keep <- function(condition) {
    watch$stopped <- condition
    NULL
  }
  tryCatch(allowInterrupts(code), interrupt = keep, error = keep)
}

shows_progress <- function() isTRUE(getOption("coxrs.progress", interactive()))

# The bar shows any `status` that `watch` holds, and closes itself when the frame `owner` exits.
show_progress <- function(watch, fraction, owner) {
  if (is.null(watch$bar)) {
    watch$bar <- cli::cli_progress_bar("coxrs", total = 1000, .envir = owner)
  }
  cli::cli_progress_update(
    id = watch$bar, set = min(999, floor(1000 * fraction)), status = watch$status, force = TRUE
  )
}

draw_seed <- function(seed) with_seed(seed, sum(floor(stats::runif(2) * 2^26) * c(2^26, 1)))

# Runs code with a seed if there is one, and then puts the user's generator back as it was.
with_seed <- function(seed, code) {
  if (!is.null(seed)) {
    most <- .Machine$integer.max
    check_count(seed, "seed", least = -most, most = most)
    before <- get0(".Random.seed", globalenv(), inherits = FALSE)
    kind <- RNGkind()[1]
    on.exit(restore_generator(before, kind))
    set.seed(seed, "Mersenne-Twister")
  }
  code
}

restore_generator <- function(state, kind) {
  if (is.null(state)) {
    RNGkind(kind)
    rm(".Random.seed", envir = globalenv())
  } else {
    list2env(list(.Random.seed = state), globalenv())
  }
}

# Runs the replicates or chains `indices` of an entry point, and returns a list with one result for
# each consecutive share of them: one in all, or one per worker under a parallel future plan.
distribute <- function(entry, count = length(indices), ..., indices = seq_len(count)) {
  workers <- worker_count(count)
  if (workers < 2) {
    return(list(call_engine(entry, indices = indices, ...)))
  }
  shares <- unname(split(indices, ceiling(seq_len(count) * workers / count)))
  # The size of the arguments was checked against the memory budget.
  before <- options(future.globals.maxSize = Inf)
  on.exit(options(before))
  warn_once(future.apply::future_lapply(
    shares, run_share,
    entry = entry, arguments = list(...), future.seed = NULL, future.globals = FALSE
  ))
}

worker_count <- function(tasks) {
  workers <- if (isNamespaceLoaded("future")) min(future::nbrOfWorkers(), tasks) else 1
  if (workers > 1 && requireNamespace("future.apply", quietly = TRUE)) workers else 1
}

run_share <- function(indices, entry, arguments) {
  do.call(call_engine, c(list(entry, indices = indices), arguments))
}

# Joins one field of the results of `distribute()`.
joined <- function(shares, field) {
  if (length(shares) == 1) shares[[1]][[field]] else do.call(c, lapply(shares, `[[`, field))
}
