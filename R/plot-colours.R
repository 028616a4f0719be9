# Colour scales and their ticks, which base graphics and ggplot2 share.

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

is_loggable <- function(values) min(values) >= 0 && max(values) > 0

# Whether most of the values would share the lowest colours of a linear scale.
suits_log <- function(values) {
  is_loggable(values) && max(values) > 10 * stats::median(values[values > 0])
}

# A scale has `limits` and a `centre` on the scale of its `transform`, its colours `col`, and the
# `ticks` and `labels` of its key. `kind` is "plain", "signed", "ratio", "probability" or
# "share", whose centre is given.
colour_scale <- function(values, kind, log = NULL, col = NULL, centre = NULL) {
  values <- values[is.finite(values)]
  if (length(values) == 0) values <- 0
  if (is.null(log)) log <- kind == "ratio" || (kind == "plain" && suits_log(values))
  if (log && !is_loggable(values)) fail("`log = TRUE` needs positive values.")
  kind <- if (kind == "ratio") c("plain", "signed")[1 + log] else if (log) "log" else kind
  transform <- if (log) function(values) log10(pmax(values, 0)) else identity
  limits <- colour_limits(transform(values), kind)
  anchors <- if (kind %in% c("signed", "share")) diverging_colours else sequential_colours
  if (is.null(col)) col <- grDevices::colorRampPalette(anchors, space = "Lab")(255)
  ticks <- key_ticks(limits, log)
  list(
    col = col, log = log, transform = transform, limits = limits, ticks = ticks,
    centre = if (kind == "share") centre else mean(limits), labels = tick_labels(ticks),
    is_cut = c(min(transform(values)) < limits[1], max(transform(values)) > limits[2])
  )
}

# A few extreme cells do not take the colours from the rest.
signed_limits <- function(values) {
  sizes <- abs(values[values != 0])
  c(-1, 1) * min(max(sizes, 0), 1.5 * stats::quantile(sizes, 0.97), na.rm = TRUE)
}

# Up to six powers of ten, and no more than three unless a twentieth of the values are lower still.
log_limits <- function(logs) {
  logs <- logs[is.finite(logs)]
  top <- max(logs)
  c(max(min(logs), min(top - 3, stats::quantile(logs, 0.05)), top - 6), top)
}

colour_limits <- function(values, kind) {
  limits <- switch(kind,
    probability = ,
    share = range(0, 1, values),
    signed = signed_limits(values),
    log = log_limits(values),
    range(values)
  )
  if (diff(limits) > 1e-9 * max(abs(limits))) {
    return(limits)
  }
  limits + c(-1, 1) * if (all(limits == 0)) 1 else max(abs(limits)) / 20
}

key_ticks <- function(limits, log) {
  ticks <- grDevices::axisTicks(limits, log, nint = 5)
  places <- if (log) log10(ticks) else ticks
  ticks <- ticks[abs(places - mean(limits)) <= 0.5001 * diff(limits)]
  is_power <- log & abs(log10(abs(ticks)) - round(log10(abs(ticks)))) < 1e-9
  if (length(ticks) > 6 && sum(is_power) > 1) ticks[is_power] else ticks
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
    return(as.expression(format(ticks, scientific = FALSE, trim = TRUE, drop0trailing = TRUE)))
  }
  as.expression(lapply(ticks, function(tick) {
    if (tick == 0) {
      return(0)
    }
    power <- floor(log10(abs(tick)) + 1e-9)
    digits <- signif(tick / 10^power, 6)
    if (digits == 1) bquote(10^.(power)) else bquote(.(digits) %*% 10^.(power))
  }))
}
