# What each panel of a map shows, with its title and its key, for base graphics and ggplot2.

unit_symbol <- function(window) {
  symbols <- c(m = 1, km = 1e3, cm = 0.01, mm = 1e-3)
  known <- has_unit(window$units) && window$units[[3]] == 1
  c(if (known) names(which(symbols == unit_metres(window$units))), unit_name(window))[1]
}

per_area <- function(window) {
  unit <- unit_symbol(window)
  if (unit == "" || grepl(" ", unit)) "per unit area" else bquote(per ~ .(unit)^2)
}

# What a map's column shows: its `kind` of scale, the `group` of columns that share one, and a
# `title`.
column_style <- function(map, column) {
  title <- about(map, "title")[1]
  subject <- sub("^Posterior ", "", title)
  is_share <- identical(about(map, "scale"), "share") || endsWith(title, " share")
  kind <- if (is_share) "share" else if (endsWith(title, "relative risk")) "ratio" else "plain"
  style <- function(title, kind, group = "level") list(title = title, kind = kind, group = group)
  if (startsWith(column, "exceed_")) {
    level <- format(as.double(substring(column, 8)), scientific = 3)
    style(paste("Probability that the", subject, "exceeds", level), "probability", "chance")
  } else if (column == "value" && isTRUE(about(map, "signed"))) {
    style(title, "signed", "gap")
  } else if (grepl("^q[0-9.e+-]+$", column)) {
    style(paste0(substring(column, 2), "% quantile of the ", subject), kind)
  } else {
    switch(column,
      value = ,
      log_intensity = style(title, kind),
      mean = style(if (subject == title) title else paste("Posterior mean", subject), kind),
      sd = style(paste("Standard deviation of the", subject), "plain", "sd"),
      lower = ,
      upper = style(paste0(title, ", ", column, " limit"), kind),
      observed = ,
      expected = style(paste0(title, ": ", column), "plain"),
      style(paste0(title, ": ", column), "plain", column)
    )
  }
}

# The heading of a key, which gives its unit.
key_heading <- function(map, style) {
  title <- about(map, "title")[1]
  is_rate <- grepl("intensity|beta|centres", title, ignore.case = TRUE) &&
    !grepl("log", title, ignore.case = TRUE)
  if (is_rate && style$group %in% c("level", "sd")) {
    per_time(per_area(window_of(map)), periods_of(map))
  }
}

# A Pearson residual has its cell's area as its variance if the points are independent.
standardised <- function(map) {
  is_pearson <- identical(about(map, "title"), "Pearson residuals")
  if (is_pearson && all(c("value", "area") %in% names(map))) {
    map$value <- map$value / sqrt(map$area)
    attr(map, "about")$title <- "Pearson residuals, in Poisson standard deviations"
  }
  map
}

# A panel for each column and layer, with its `map`, `column`, `title`, colour `scale` and key
# `heading`.
map_panels <- function(map, column, log, col) {
  if (!is.null(log)) check_flag(log, "log")
  titles <- lapply(about(map, "parts"), function(part) part$about$title)
  if (length(unique(titles)) > 1 && length(unique(map[["source"]])) > 1) {
    return(panels_by_source(map, column, log, col))
  }
  if (is.null(column)) column <- about(map, "shown")
  map <- standardised(own_part(map))
  columns <- vapply(if (is.null(column)) list(NULL) else column, map_column, "", map = map)
  layers <- first_panels(map_layers(map))
  styles <- lapply(columns, column_style, map = map)
  groups <- vapply(styles, `[[`, "", "group")
  do.call(c, unname(Map(function(column, style) {
    values <- unlist(
      lapply(layers, function(layer) as.list(layer)[columns[groups == style$group]]),
      use.names = FALSE
    )
    scale <- colour_scale(values, style$kind, log, col, 1 / max(nlevels(map[["type"]]), 2))
    lapply(seq_along(layers), function(k) {
      layer <- if (!is.null(names(layers))) {
        kind <- c(sim = "Simulation ", replicate = "Replicate ")
        paste0(c(kind[names(kind) %in% names(map)], "")[[1]], names(layers)[k])
      }
      list(
        map = layers[[k]], column = column, title = c(layer, style$title), group = style$group,
        scale = scale, heading = key_heading(map, style)
      )
    })
  }, columns, styles)))
}

# Sources whose maps are in different units, such as a rate and an intensity, each have a scale.
panels_by_source <- function(map, ...) {
  do.call(c, lapply(unname(split(map, map$source, drop = TRUE)), function(part) {
    lapply(map_panels(part, ...), function(panel) {
      replace(panel, "group", paste(part$source[1], panel$group))
    })
  }))
}
