# What the plots share, in base graphics. The colours are those of ellipmix/_reports/drawing.py.

# Okabe and Ito's, which readers with any colour vision can tell apart.
colours <- c("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
dashes <- c("solid", "51", "21", "4212", "12", "81", "32")
ink <- c(main = colours[1], accent = colours[2], guide = "grey45", band = "grey90")

faint <- function(colour, alpha) grDevices::adjustcolor(colour, alpha)

# Empty axes around the points, with room above them for a legend of the `keys`. The user's
# graphical `options` override the defaults.
draw_axes <- function(x, y, defaults, options, keys = NULL) {
  limits <- range(y, finite = TRUE)
  if (!is.null(keys)) {
    room <- graphics::par("pin")
    share <- min(legend_layout(keys, room[1])$height / room[2], 0.5)
    limits[2] <- limits[2] + diff(limits) * share / (1 - share)
  }
  settings <- utils::modifyList(c(defaults, type = "n", las = 1), axes_options(options))
  do.call(graphics::plot.default, c(list(range(x, finite = TRUE), limits), settings), quote = TRUE)
}

# R would pass over the style of points and lines without a word, as the axes are drawn empty.
axes_options <- function(options) {
  unused <- c("col", "bg", "pch", "lty", "lwd", "cex", "type", names(other_spellings))
  do.call(warn_of_dots, options[names(options) %in% unused], quote = TRUE)
  options[setdiff(names(options), unused)]
}

key <- function(label, col, lty = "blank", lwd = 1, pch = NA) {
  if (length(label) > 0) data.frame(label, col, lty, lwd, pch, row.names = NULL)
}

legend_size <- 0.8

# The keys go along rows of `width` inches, and each table of them begins a row.
legend_layout <- function(keys, width) {
  keys <- Filter(Negate(is.null), keys)
  unit <- graphics::par("cin")[2] * graphics::par("cex") * legend_size
  placed <- do.call(rbind, keys)
  widths <- graphics::strwidth(placed$label, "inches", legend_size) + 2.7 * unit
  begins <- unlist(lapply(keys, function(table) seq_len(nrow(table)) == 1))
  row <- left <- 0
  for (j in seq_along(widths)) {
    if (begins[j] || left + widths[j] > width) {
      row <- row + 1
      left <- 0
    }
    placed[j, c("x", "y")] <- c(left + 0.5 * unit, (row - 0.2) * unit)
    left <- left + widths[j]
  }
  list(keys = placed, unit = unit, height = (row + 0.4) * unit)
}

# At the top of the plot, or with `within = "ndc"` of the page.
draw_legend <- function(keys, within = "npc") {
  sides <- graphics::grconvertX(0:1, within, "inches")
  found <- legend_layout(keys, diff(sides))
  keys <- found$keys
  x <- function(units) graphics::grconvertX(sides[1] + keys$x + units * found$unit, "inches")
  y <- graphics::grconvertY(graphics::grconvertY(1, within, "inches") - keys$y, "inches")
  graphics::segments(
    x(0), y, x(1.6), col = keys$col, lty = keys$lty, lwd = keys$lwd, lend = "butt", xpd = NA
  )
  graphics::points(x(0.8), y, col = keys$col, pch = keys$pch, cex = 0.8, xpd = NA)
  graphics::text(x(1.9), y, keys$label, adj = 0, cex = legend_size, xpd = NA)
}

draw_band <- function(x, lower, upper) {
  graphics::polygon(c(x, rev(x)), c(lower, rev(upper)), col = ink[["band"]], border = NA)
}

band_key <- function(label) key(label, ink[["band"]], "solid", 10)

curve_keys <- function(curves) {
  order <- c(2, 1, 3:7)[(seq_len(ncol(curves)) - 1) %% 7 + 1]
  key(colnames(curves), colours[order], dashes[order], 2)
}

draw_curves <- function(x, curves) {
  keys <- curve_keys(curves)
  graphics::matlines(x, curves, col = keys$col, lty = keys$lty, lwd = 2, lend = "butt")
}

# Up to five groups whose distance has a `tail` below 0.05 are named, to the left of their points
# (side -1) or to the right, each above the last.
name_outlying <- function(x, y, labels, tail, side) {
  named <- utils::head(order(tail, -x), 5)
  named <- named[tail[named] < 0.05]
  step <- graphics::par("cxy") * legend_size * graphics::par("cex")
  taken <- -Inf
  for (j in named[order(-side * x[named])]) {
    taken <- max(y[j] + 0.4 * step[2], taken + 0.9 * step[2])
    end <- x[j] + side * 1.5 * step[1]
    graphics::segments(x[j], y[j], end, taken, col = ink[["guide"]], lwd = 0.5, xpd = NA)
    graphics::text(end, taken, labels[j], adj = (1 - side) / 2, cex = legend_size, xpd = NA)
  }
}
