# Questions for the posterior of the gorillas' nests. Each peer is the posterior that it is measured
# against, so one over `ratio` is how many times as long it takes.

nests <- unmark(gorillas)
nest_posterior <- function(formula) {
  sample_posterior(formula, model_lgcp(), gorillas.extra, ess = 400)
}
linear_nests <- function() nest_posterior(nests ~ elevation + vegetation)
prepared <- new.env()
delayedAssign("nests", linear_nests(), assign.env = prepared)

# A total is right if it is within a share of the Poisson standard deviation of the count.
beside_linear <- function(ours, total, tolerance) {
  list(
    ours = ours, peer = linear_nests, tolerance = tolerance, budget = 20,
    prepare = function() prepared$nests,
    gap = function(result, peer) abs(total(result) - nests$n) / sqrt(nests$n)
  )
}

workloads$question_spline <- beside_linear(
  function() nest_posterior(nests ~ s(elevation) + vegetation),
  function(post) mean(as.matrix(post)[, "total"]), 0.25
)
workloads$question_thinning <- beside_linear(
  function() cross_validate(prepared$nests, method = "thinning"),
  function(scores) sum(scores$expected), 0.25
)
workloads$question_blocks <- beside_linear(
  function() cross_validate(prepared$nests), function(scores) sum(scores$observed), 0
)

delayedAssign("districts", tiles(dirichlet(runifpoint(1000, Window(nests)))))
workloads$question_regions <- replace(
  beside_linear(function() abundance(prepared$nests, districts), \(table) sum(table$mean), 0.25),
  "prepare", list(function() list(prepared$nests, districts))
)
