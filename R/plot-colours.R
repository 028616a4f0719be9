# Colour scales, and the wording of titles and keys, which base graphics and ggplot2 share.

sequential_colours <- c(
  "#440154", "#472D7B", "#3B528B", "#2C728E", "#21908C", "#27AD81", "#5DC863", "#AADC32", "#FDE725"
)
diverging_colours <- c("#1B4F8F", "#4A8CC2", "#A6CBE2", "#F6F6F6", "#F2B49A", "#D1604A", "#8E1B22")
accent_colour <- "#D55E00"

# These stay apart for colour-blind readers (Okabe and Ito).
type_colours <- function(count) {
  colours <- c("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
  if (count <= length(colours)) colours[seq_len(count)] else grDevices::hcl.colors(count, "Dark 3")
}

# Whether most of the values would share the lowest colours of a linear scale.
suits_log <- function(values) {
  positive <- values[values > 0]
  min(values) >= 0 && length(positive) > 0 && max(positive) > 10 * stats::median(positive)
}

# A scale has `limits` and a `centre` on the scale of its `transform`, its colours `col`, and the
# `ticks` and `labels` of its key. `kind` is "plain", "signed", "probability" or "share", whose
# centre is given.
colour_scale <- function(values, kind, log = NULL, col = NULL, centre = NULL) {
  values <- values[is.finite(values)]
  if (length(values) == 0) values <- 0
  if (is.null(log)) log <- kind == "plain" && suits_log(values)
  if (log && (min(values) < 0 || max(values) == 0)) fail("`log = TRUE` needs positive values.")
  transform <- if (log) function(values) log10(pmax(values, 0)) else identity
  limits <- colour_limits(transform(values), if (log) "log" else kind)
  anchors <- if (kind %in% c("signed", "share") && !log) diverging_colours else sequential_colours
  if (is.null(col)) col <- grDevices::colorRampPalette(anchors, space = "Lab")(255)
  ticks <- grDevices::axisTicks(limits, log, nint = 5)
  list(
    col = col, log = log, transform = transform, limits = limits, ticks = ticks,
    centre = if (kind == "share" && !log) centre else mean(limits), labels = tick_labels(ticks),
    is_cut = c(min(transform(values)) < limits[1], max(transform(values)) > limits[2])
  )
}

# A few extreme cells do not take the colours from the rest.
colour_limits <- function(values, kind) {
  limits <- switch(kind,
    probability = , share = range(0, 1, values),
    signed = c(-1, 1) * min(
      max(abs(values)), 1.5 * stats::quantile(abs(values[values != 0]), 0.97), na.rm = TRUE
    ),
    log = {
      finite <- values[is.finite(values)]
      c(
        max(min(finite), min(max(finite) - 3, stats::quantile(finite, 0.25)), max(finite) - 6),
        max(finite)
      )
    },
    range(values)
  )
  if (diff(limits) > 1e-9 * max(abs(limits))) {
    return(limits)
  }
  limits + c(-1, 1) * if (all(limits == 0)) 1 else max(abs(limits)) / 20
}

# How far along the colours each value is, from zero to one.
colour_position <- function(values, scale) {
  knots <- c(scale$limits[1], scale$centre, scale$limits[2])
  stats::approx(knots, c(0, 0.5, 1), pmin(pmax(scale$transform(values), knots[1]), knots[3]))$y
}

shades <- function(values, scale) {
  scale$col[pmin(floor(colour_position(values, scale) * length(scale$col)) + 1, length(scale$col))]
}

# Numbers as plotmath, with powers of ten if any is very small or large.
tick_labels <- function(ticks) {
  sizes <- abs(ticks[ticks != 0])
  if (length(sizes) == 0 || (min(sizes) >= 1e-3 && max(sizes) < 1e6)) {
    return(
      as.expression(
        format(ticks, scientific = FALSE, trim = TRUE, drop0trailing = TRUE)
      )
    )
  }
  as.expression(lapply(ticks, function(tick) {
    power <- floor(log10(abs(tick)) + 1e-9)
    digits <- signif(tick / 10^power, 6)
    if (tick == 0) {
      0
    } else {
      if (digits == 1) bquote(10^.(power)) else bquote(.(digits) %*% 10^.(power))
    }
  }))
}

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
  kind <- if (is_share) "share" else "plain"
  style <- function(title, kind, group = "level") list(title = title, kind = kind, group = group)
  if (startsWith(column, "exceed_")) {
    style(
      paste("Probability that the", subject, "exceeds", substring(column, 8)), "probability",
      "chance"
    )
  } else if (grepl("^q[0-9.e+-]+$", column)) {
    style(paste0(substring(column, 2), "% quantile of the ", subject), kind)
  } else {
    switch(column,
      value = ,
      log_intensity = if (isTRUE(about(map, "signed"))) style(
        title, "signed", "gap"
      ) else style(title, kind),
      mean = style(if (subject == title) title else paste("Posterior mean", subject), kind),
      sd = style(paste("Standard deviation of the", subject), "plain", "sd"),
      lower = , upper = style(paste0(title, ", ", column, " limit"), kind),
      observed = , expected = style(paste0(title, ": ", column), "plain"),
      style(paste0(title, ": ", column), "plain", column)
    )
  }
}

# The heading of a key, which gives its unit.
key_heading <- function(map, style) {
  title <- about(map, "title")[1]
  is_rate <- grepl("intensity|beta|centres", title, ignore.case = TRUE) &&
    !grepl("log", title, ignore.case = TRUE)
  if (is_rate && style$group %in% c("level", "sd")) per_area(window_of(map))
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
  map <- standardised(map)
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
        paste0(if ("sim" %in% names(map)) "Simulation ", names(layers)[k])
      }
      list(
        map = layers[[k]], column = column, title = c(layer, style$title), group = style$group,
        scale = scale,
        heading = key_heading(map, style)
      )
    })
  }, columns, styles)))
}
