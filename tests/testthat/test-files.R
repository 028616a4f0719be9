# Tables as people save them, read by read.csv().

trees <- c("x,y,type", "1250.5,20,ash", "3100.25,7.5,ch\u00eane", "2000,11,ash")
outline <- c("x,y", "1000.5,0", "3500,0", "3500,30.5", "2000,40", "1000.5,30")

read_saved <- function(lines, encoding = "UTF-8", end = "\n") {
  file <- withr::local_tempfile()
  text <- paste0(lines, end, collapse = "")
  writeBin(iconv(text, "UTF-8", encoding, toRaw = TRUE)[[1]], file)
  read.csv(file, encoding = "UTF-8")
}

in_header <- function(change) function(lines) c(change(lines[1]), lines[-1])
in_rows <- function(change) function(lines) c(lines[1], change(lines[-1]))
commas <- function(lines) gsub("([0-9]+)\\.([0-9]+)", "\"\\1,\\2\"", lines)

harmless <- list(
  capitals = in_header(toupper),
  spaces = function(lines) gsub(",", " , ", lines),
  easting = in_header(function(header) sub("x,y", "Easting,Northing", header)),
  byte_order_mark = in_header(function(header) paste0("\ufeff", header)),
  empty_rows = function(lines) append(c(lines, ""), gsub("[^,]", "", lines[1]), 2),
  last_separator = function(lines) paste0(lines, ","),
  quoted = function(lines) gsub("([^,]+)", "\"\\1\"", lines)
)

refused <- list(
  "separator (`sep`)" = function(lines) gsub(",", ";", lines),
  "check the separator" = function(lines) gsub(",", "\t", lines),
  "lines above the header (`skip`)" = function(lines) c("Plot 7,,", lines),
  "decimal commas" = commas,
  "separators between thousands" = in_rows(function(rows) sub("^(.)(.*?),", "\"\\1,\\2\",", rows)),
  "row 1 is \"m\"" = function(lines) append(lines, gsub("[^,]+", "m", lines[1]), 1)
)

test_that("harmless differences give the clean pattern and window", {
  clean <- as_pattern(read_saved(trees), read_saved(outline))
  for (name in names(harmless)) {
    tables <- lapply(list(trees, outline), function(lines) read_saved(harmless[[name]](lines)))
    expect_equal(suppressMessages(as_pattern(tables[[1]], tables[[2]])), clean, label = name)
  }
  from_windows <- lapply(list(trees, outline), read_saved, end = "\r\n")
  expect_equal(do.call(as_pattern, from_windows), clean)
})

test_that("the others get a message that names the cause", {
  for (message in names(refused)) {
    change <- refused[[message]]
    expect_refusal(as_pattern(read_saved(change(trees)), read_saved(outline)), message)
    expect_refusal(as_pattern(read_saved(trees), read_saved(change(outline))), message)
  }
  expect_refusal(
    as_pattern(read_saved(trees), read_saved(outline[c(1, 2, 4, 3, 5, 6)])), "crosses itself"
  )
})

test_that("types in another encoding, or in two spellings, get a warning", {
  window <- read_saved(outline)
  expect_warning(pattern <- as_pattern(read_saved(trees, "latin1"), window), "`fileEncoding`")
  expect_equal(levels(pattern$type), c("ash", "ch<ea>ne"))
  expect_warning(as_pattern(read_saved(c(trees, "1500,5,Ash")), window), "different types")
})
