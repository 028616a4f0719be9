small_model <- model_lgcp(126, cov_exponential(1, 0.1))

everything <- function() {
  post <- sample_posterior(pines ~ 1, small_model, grid = 16, chains = 3, draws = 300, seed = 1)
  list(
    simulate(small_model, 7, seed = 1), simulate_field(cov_gaussian(1, 0.1), nsim = 3, seed = 1),
    pair_correlation(bei, correction = "isotropic"), tidy(fit_process(bei ~ x, model_lgcp())),
    predict(post), as.data.frame(post), simulate(post, 3, seed = 1),
    envelope_test(
      fit_process(pines ~ x, model_lgcp()), c("L", "F"), nsim = 19, seed = 1, refit = TRUE
    ),
    j_function(small_model, 0.05, seed = 1), z_function(bei), smooth_intensity(pines),
    simulate(model_shot_noise(50, 0.5, 0.1, kernel_cauchy(0.02)), 3, seed = 1),
    confint(
      fit_process(pines ~ 1, model_thomas(), method = "palm"), method = "bootstrap", nsim = 39,
      seed = 1
    ),
    predict(
      suppressWarnings(
        sample_posterior(pines ~ x, model_lgcp(), grid = 20, draws = 30, warmup = 20, seed = 1)
      )
    )
  )
}

test_that("results are identical for any number of threads", {
  skip_unless_full()
  expect_identical(withr::with_options(list(coxrs.threads = 1), everything()), everything())
  withr::local_options(coxrs.threads = 0)
  expect_refusal(k_function(pines), "coxrs.threads")
})

test_that("a forked process gets the same results, after a call in its parent", {
  skip_unless_full()
  skip_on_os("windows")
  expected <- everything()
  expect_identical(parallel::mclapply(1:2, function(k) everything(), mc.cores = 2)[[2]], expected)
})

test_that("workers of a future plan get the same results", {
  skip_unless_full()
  skip_if_not_installed("future.apply")
  expected <- everything()
  future::plan(future::multisession, workers = 2)
  withr::defer(future::plan(future::sequential))
  expect_length(coxrs:::distribute(function(arguments) list(value = Sys.getpid()), 2), 2)
  expect_identical(everything(), expected)
})

test_that("set.seed() works, and `seed` leaves R's stream alone", {
  first <- withr::with_seed(5, list(simulate(small_model), simulate(small_model)))
  expect_false(identical(first[[1]], first[[2]]))
  withr::local_seed(9)
  before <- .Random.seed
  expect_identical(simulate(small_model, seed = 5), first[[1]])
  expect_identical(.Random.seed, before)
})

test_that("an interrupt or a time limit stops a call that would run for many minutes", {
  skip_unless_full()
  skip_on_os("windows")
  outcomes <- in_new_process({
    endless <- function(warmup = 3e5) {
      suppressWarnings(sample_posterior(input$pines ~ 1, input$model, draws = 4, warmup = warmup))
    }
    # R swallows errors while it loads namespaces and compiles, so that is done first.
    for (k in 1:3) endless(4)
    is_interrupted <- function(code) {
      system(paste("sleep 1 && kill -INT", Sys.getpid()), wait = FALSE)
      inherits(tryCatch(code, interrupt = identity), "interrupt")
    }
    # A shell's background job ignores interrupts, and current R leaves it so.
    until <- Sys.time() + 10
    first <- if (is_interrupted(while (Sys.time() < until) NULL)) is_interrupted(endless())
    setTimeLimit(elapsed = 0.5, transient = TRUE)
    second <- tryCatch(endless(), error = conditionMessage)
    list(first, second, nrow(simulate(input$model, n = 5)))
  }, list(pines = pines, model = small_model))
  expect_equal(outcomes[-1], list("reached elapsed time limit", 5))
  skip_if(is.null(outcomes[[1]]), "R itself ignores interrupts here")
  expect_true(outcomes[[1]])
})

test_that("progress is shown once a call has run for two seconds", {
  skip_unless_full()
  withr::local_options(coxrs.progress = TRUE, cli.progress_show_after = 0)
  slow <- function(arguments) {
    Sys.sleep(2.1)
    list(value = arguments$poll(0.5))
  }
  expect_match(capture_messages(coxrs:::call_engine(slow)), "50%", all = FALSE)
})

test_that("a fault in the engine becomes an ordinary error", {
  damaged <- small_model
  damaged$part$family <- "100%s"
  expect_refusal(k_function(damaged), "no covariance called \"100%s\"")
  post <- sample_posterior(pines ~ 1, small_model, grid = 10, seed = 1)
  post$histograms$counts <- 1L
  expect_refusal(predict(post), "internal fault")
})

test_that("no export masks one of spatstat, base R or the recommended packages", {
  standard <- utils::installed.packages(priority = c("base", "recommended"))
  others <- c(rownames(standard), paste0("spatstat.", c("geom", "random", "explore", "model")))
  # CRAN's check hides undeclared recommended packages behind empty ones, earlier on the path.
  libraries <- unique(c(standard[, "LibPath"], .libPaths()))
  spaces <- lapply(setdiff(others, "tcltk"), loadNamespace, lib.loc = libraries)
  taken <- unlist(lapply(spaces, getNamespaceExports))
  expect_equal(intersect(getNamespaceExports("coxrs"), taken), character())
})
