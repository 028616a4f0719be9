# A covariate that is constant on each of many regions, and has the value `outside` elsewhere.

new_zones <- function(regions, values, outside = NA) {
  structure(
    list(regions = unname(regions), values = values, outside = outside), class = "coxrs_zones"
  )
}

is_zones <- function(x) inherits(x, "coxrs_zones")

# Some sources, with the regions of any zones in their place.
with_zone_outlines <- function(sources) {
  regions <- unique(lapply(Filter(is_zones, sources), `[[`, "regions"))
  c(Filter(Negate(is_zones), sources), do.call(c, regions))
}

zone_values <- function(zones, sites, label) {
  holders <- call_engine(
    engine_zones,
    zones = lapply(zones$regions, engine_window), points = sites[c("x", "y")],
    reach = 1e-7 * max(window_sides(sites$window))
  )
  # A sliver between two outlines may be too thin to have a node of its own.
  if (sum(sites$areas[on_elements(holders, sites) == 0]) < 1e-9 * sum(sites$areas)) {
    holders[seq_along(holders) > sites$count & holders == 0] <- 1
  }
  values <- replace(zones$values[pmax(holders, 1)], holders == 0, zones$outside)
  if (anyNA(values) && !is_probing(sites)) {
    fail(
      label, " is a column of the areas, so it is missing ", describe_sites(is.na(values), sites),
      ". Leave `window` out, or give it in `data` as an image."
    )
  }
  values
}
