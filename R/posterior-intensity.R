# Draws of a posterior's intensity at any place, or over any region.
#
# A kept field gives the integral of a draw's intensity over each cell. Within the cell the
# intensity follows that draw's trend. So it is the trend times a factor for the cell, which is that
# integral over the trend's own. A scenario changes the trend, and leaves the factor.

# The row of the draws that each kept field belongs to. Format 1 spaced them evenly.
kept_rows <- function(posterior) {
  kept <- length(posterior$fields)
  rows <- posterior[["kept_rows"]]
  if (is.null(rows)) ceiling(seq_len(kept) * nrow(posterior$draws) / max(kept, 1)) else rows
}

check_kept <- function(posterior, needs) {
  kept <- length(posterior$fields)
  if (kept < 100) {
    remedy <- if (kept < nrow(posterior$draws)) "a larger `keep`" else "more `draws` to `keep`"
    caution(
      "The posterior kept ", counted(kept, "field"), ", which ", if (kept == 1) "is" else "are",
      " too few for ", needs, ". Sample it again with ", remedy, "."
    )
  }
}

# For each type of point: the `surface` of its trend at the posterior mean, the `trend` in that
# which was sampled, the `deviations` of its slopes from their means by draw, and its `rows` in the
# maps.
posterior_trends <- function(posterior) {
  models <- type_models(posterior$model)
  count <- length(posterior$cells$x) / length(models)
  Map(function(model, number) {
    surface <- model_intensity(unthinned(model))
    trend <- trends_in(surface)[[1]]
    slopes <- trend$coefficients[names(trend$coefficients) != "(Intercept)"]
    type <- posterior$model$types[number]
    terms <- terms_of_type(posterior$model, type, names(slopes))
    is_sampled <- length(slopes) > 0 && all(terms %in% colnames(posterior$draws))
    deviations <- if (is_sampled) {
      `rownames<-`(t(posterior$draws[, terms, drop = FALSE]) - slopes, names(slopes))
    }
    list(
      surface = surface, trend = if (is_sampled) trend, deviations = deviations,
      rows = (number - 1) * count + seq_len(count)
    )
  }, models, seq_along(models))
}

# A target is what is to be summed: `pieces` that each have a `row` of the `design`, a `cell`, a
# `weight` and one of the `groups`. The design's first column is zero, and so it is never empty.
new_target <- function(part, sites, pieces, groups) {
  values <- checked_values(part$surface, sites, "intensity")
  design <- matrix(0, length(sites$x))
  if (!is.null(part$trend)) {
    columns <- trend_design(part$trend, sites)$matrix
    design <- cbind(design, columns[, rownames(part$deviations), drop = FALSE])
  }
  pieces$weight <- pieces$area * values[pieces$row]
  list(design = design, pieces = pieces, groups = groups)
}

changed_part <- function(part, scenario) {
  part$surface <- under_scenario(part$surface, scenario)
  if (!is.null(part$trend)) part$trend <- under_scenario(part$trend, scenario)
  part
}

grid_frame <- function(grid) spatstat.geom::owin(grid$frame[1:2], grid$frame[3:4])

# The pieces into which a grid and some sites' elements cut regions, each with its `group`, `cell`,
# `area` and the `row` of its element.
region_pieces <- function(regions, sites, grid) {
  pieces <- call_geometry(
    engine_pieces,
    window = engine_window(sites$window), grid = grid, partition = sites$partition,
    regions = lapply(unname(regions), engine_window)
  )
  pieces$row <- match(pieces$element, sites$elements)
  # Rounding can leave a sliver in an element that the window does not meet.
  lapply(pieces, `[`, !is.na(pieces$row))
}

# The integrals over some `regions`, or by default over each cell.
area_target <- function(posterior, part, regions = NULL) {
  window <- posterior$window
  # A period is one of many, so its refinement starts from few tiles.
  tiles <- if (is.null(posterior[["duration"]])) smooth_resolution else 64
  laid <- lay_surface(part$surface, window, "intensity", posterior$pattern[c("x", "y")], tiles)
  sites <- sites_on(laid$partition, window, NULL)
  whole <- grid_frame(posterior$grid)
  pieces <- region_pieces(if (is.null(regions)) list(whole) else regions, sites, posterior$grid)
  if (is.null(regions)) pieces$group <- pieces$cell
  new_target(part, sites, pieces, if (is.null(regions)) length(part$rows) else length(regions))
}

# The values at some places, which are in these `cells`. Their other columns replace covariates.
point_target <- function(posterior, part, at, cells) {
  sites <- make_sites(surface_sources(part$surface), posterior$window, at, resolution = 128)
  sites$given <- at[-(1:2)]
  rows <- seq_along(cells)
  target <- new_target(
    part, sites, list(row = rows, cell = cells, group = rows, area = 1), max(rows)
  )
  replace(target, "design", list(target$design[rows, , drop = FALSE]))
}

# A target's totals, with a column for each of the `draws`. NA is the posterior mean trend.
target_totals <- function(target, part, draws, factors = NULL) {
  slopes <- if (!is.null(part$trend)) part$deviations[, as.integer(draws), drop = FALSE]
  coefficients <- rbind(numeric(length(draws)), slopes)
  coefficients[is.na(coefficients)] <- 0
  check_memory(
    c(`kept fields` = 32 * target$groups * length(draws)),
    "Ask for fewer at a time, or sample with a smaller `keep`."
  )
  totals <- call_engine(
    engine_draw_totals,
    design = target$design, coefficients = coefficients, factors = factors, pieces = target$pieces,
    groups = target$groups
  )
  `dim<-`(totals, c(target$groups, length(draws)))
}

# The kept draws of each cell's mean intensity over its reference.
kept_ratios <- function(posterior, part) {
  check_memory(
    c(`kept fields` = 40 * length(part$rows) * length(posterior$fields)),
    "Sample with a smaller `keep`, or a coarser `grid`."
  )
  ratios <- vapply(posterior$fields, function(field) {
    exp(field[part$rows])
  }, numeric(length(part$rows)))
  `dim<-`(ratios, c(length(part$rows), length(posterior$fields)))
}

# The cells' factors, given `ratios` like those for some `draws`.
cell_factors <- function(posterior, part, ratios, draws) {
  masses <- (posterior$cells$trend * posterior$cells$area)[part$rows]
  whole <- area_target(posterior, part)
  trends <- if (is.null(part$trend)) {
    c(target_totals(whole, part, NA))
  } else {
    target_totals(whole, part, draws)
  }
  ratios * (masses / pmax(trends, 1e-300))
}

# No field is kept where the trend was zero throughout a cell.
check_inferred <- function(posterior, part, target) {
  is_new <- target$pieces$weight > 0 & posterior$cells$trend[part$rows][target$pieces$cell] == 0
  if (any(is_new)) {
    fail(
      "These covariates give an intensity in ",
      counted(length(unique(target$pieces$cell[is_new])), "cell"),
      " where the posterior's was zero, so it holds no field there. Sample it with a very small ",
      "offset in place of zero."
    )
  }
  target
}

# For each type, the `draws` of the total in each region, their `mean`, and the `area` and `border`
# share of each. `retain` multiplies the intensity. The kept draws' mean is scaled by the ratio of
# the total of every draw's mean map to that of their own, which leaves no error in whole cells.
region_draws <- function(posterior, regions, scenario = NULL, retain = 1) {
  if (is_restored(posterior)) {
    return(restored_counts(posterior, regions))
  }
  lapply(posterior_trends(posterior), function(part) {
    changed <- changed_part(part, scenario)
    changed$surface <- surface_product(changed$surface, retain)
    target <- check_inferred(posterior, part, area_target(posterior, changed, regions))
    ratios <- kept_ratios(posterior, part)
    kept <- seq_len(ncol(ratios))
    means <- cbind(posterior$factor$mean[part$rows], rowMeans(ratios))
    draws <- c(kept_rows(posterior), NA, NA)
    factors <- cell_factors(posterior, part, cbind(ratios, means), draws)
    totals <- target_totals(target, part, draws, factors)
    mean <- totals[, length(kept) + 1]
    if (length(kept) > 0) {
      of_kept_map <- pmax(totals[, length(kept) + 2], 1e-300)
      mean <- mean * rowMeans(totals[, kept, drop = FALSE]) / of_kept_map
    }
    c(list(draws = totals[, kept, drop = FALSE], mean = mean), region_cover(posterior, target))
  })
}

# Each region's `area`, and the share of that which is in `border` cells, of which it holds just a
# part.
region_cover <- function(posterior, target) {
  pieces <- target$pieces
  keys <- pieces$group + target$groups * as.double(pieces$cell)
  first <- !duplicated(keys)
  areas <- cell_sums(pieces$area, match(keys, keys[first]), sum(first))
  is_part <- areas < 0.95 * posterior$cells$area[pieces$cell[first]]
  area <- cell_sums(areas, pieces$group[first], target$groups)
  border <- cell_sums(areas * is_part, pieces$group[first], target$groups)
  list(area = area, border = border / pmax(area, 1e-300))
}

# The `mean`, `sd`, quantiles and exceedance probabilities of each row of some draws.
summarise_draws <- function(draws, probs, exceed = NULL) {
  mean <- rowMeans(draws)
  sd <- if (ncol(draws) > 1) sqrt(rowSums((draws - mean)^2) / (ncol(draws) - 1)) else NA * mean
  if (length(probs) > 0) sorted <- matrix(draws[order(row(draws), draws)], ncol(draws), nrow(draws))
  quantiles <- lapply(1 + probs * (ncol(draws) - 1), function(place) {
    if (ncol(draws) == 0) {
      return(rep(NA_real_, nrow(draws)))
    }
    below <- sorted[floor(place), ]
    above <- sorted[ceiling(place), ]
    ifelse(above == below, below, below + place %% 1 * (above - below))
  })
  chances <- lapply(exceed, function(level) rowMeans(draws > level))
  c(
    list(mean = mean, sd = replace(sd, is.nan(sd), NA)),
    stats::setNames(c(quantiles, chances), summary_names(probs, exceed))
  )
}
