# Cross-validation of a survey or a joint model, whose units are left out whole.

# What `split_pattern()` gives, with each source's `blocks` and, for each of its units, its `holder`
# among the cells and its `fold`. A pattern's units are the blocks.
split_sources <- function(x, folds, method, blocks, seed) {
  window <- window_of(x$pattern)
  split <- block_layout(window, blocks)
  sources <- lapply(sources_in(x), function(source) {
    if (is.null(source[["survey"]])) source$blocks <- pattern_blocks(source$pattern, split)
    places <- moved_inside(unit_places(source)[c("x", "y")], window)
    holder <- grid_cells(split$grid, window, points = places)$holder
    list(blocks = source[["blocks"]], places = list2DF(places), holder = holder)
  })
  used <- sort(unique(unlist(lapply(sources, `[[`, "holder"))))
  sizes <- vapply(sources, function(source) length(source$holder), 0)
  check_fold_count(if (method == "blocks") length(used) else sum(sizes), folds, method, "unit")
  with_seed(seed, {
    block <- replace(numeric(max(used)), used, sample(rep_len(seq_len(folds), length(used))))
    for (k in seq_along(sources)) {
      own <- sources[[k]]
      sources[[k]]$fold <- if (method == "blocks") {
        block[own$holder]
      } else {
        sample(rep_len(seq_len(folds), sizes[k]))[order(order(own$places$x, own$places$y))]
      }
    }
    c(split, list(sources = sources, folds = folds, seeds = sample.int(1e9, folds)))
  })
}

# The parts of a pattern's window that are in each block, and the one that holds each point.
pattern_blocks <- function(pattern, split) {
  window <- window_of(pattern)
  cells <- grid_cells(split$grid, window, points = pattern)
  is_whole <- isTRUE(all.equal(cells$area, split$cells$area))
  regions <- block_windows(cells, split$grid)
  if (!is_whole) regions <- lapply(regions, spatstat.geom::intersect.owin, window)
  list(regions = regions, holder = cells$holder, places = cells[c("x", "y", "area")])
}

score_survey_fold <- function(fold, given, split) {
  marks <- lapply(split$sources, function(own) {
    list(held = which(own$fold == fold), blocks = own$blocks)
  })
  if (is_compound(given)) {
    given$sources <- Map(c, given$sources, marks)
  } else {
    given <- c(given, marks[[1]])
  }
  posterior <- suppressMessages(
    run_chains_of(given, c(given$arguments, list(seed = split$seeds[fold])))
  )
  parts <- if (is_compound(posterior)) parts_of(posterior) else list(posterior)
  tables <- Map(function(part, own, mark) {
    score_units(unit_draws(`$<-`(part, "blocks", own$blocks)), mark$held, own$holder, split$cells)
  }, parts, split$sources, marks)
  columns <- do.call(Map, c(list(c), unname(tables)))
  sizes <- vapply(tables, function(table) length(table$x), 0)
  source <- if (is_compound(given)) list(source = factor(rep(names(parts), sizes), names(parts)))
  c(source, list(fold = rep(fold, sum(sizes))), columns)
}

# Each unit that was `held` out is scored by itself, and the scores are summed by block.
score_units <- function(draws, held, holders, cells) {
  held <- held[!is.na(draws$observed[held])]
  totals <- draws$totals[held, , drop = FALSE]
  observed <- draws$observed[held]
  scores <- if (length(held) > 0) log_mean(matrix(draws$law$log(totals, observed), length(held)))
  values <- list(
    observed = observed, expected = rowMeans(draws$law$mean(totals)), score = scores$score,
    variance = scores$variance
  )
  c(
    lapply(cells[c("x", "y", "area")], `[`, sort(unique(holders[held]))),
    lapply(values, function(values) c(rowsum(as.double(values), holders[held])))
  )
}
