# Plots in base graphics. Each returns, invisibly, the numbers that it shows.

plot.ellipmix <- function(x, which = c("residuals", "trajectories", "distances", "weights"),
                          along = NULL, nsim = 200, seed = 1, level = 0.95, ...) {
  x$na.action <- NULL # Rows that were left out have nothing to show.
  shown <- switch(match.arg(which),
    residuals = plot_residuals(x, ...),
    trajectories = plot_trajectories(x, along, ...),
    distances = plot_distances(x, nsim, seed, level, ...),
    weights = plot_weights(x, ...)
  )
  invisible(shown)
}

ink <- c(main = "#0072B2", accent = "#D55E00", third = "#009E73", guide = "grey55", band = "grey90")

# Empty axes around the points. The user's graphical parameters override the defaults.
draw_axes <- function(x, y, defaults, ...) {
  settings <- utils::modifyList(c(defaults, type = "n", las = 1), list(...))
  ranges <- list(range(x, finite = TRUE), range(y, finite = TRUE))
  do.call(graphics::plot.default, c(ranges, settings), quote = TRUE)
}

draw_band <- function(x, lower, upper) {
  graphics::polygon(c(x, rev(x)), c(lower, rev(upper)), col = ink[["band"]], border = NA)
}

draw_curves <- function(x, curves, band) {
  own <- seq_len(ncol(curves))
  colours <- rep_len(c(ink[c("accent", "main", "third")], "#CC79A7", "#E69F00", "black"), max(own))
  dashes <- rep_len(c(2, 1, 3, 4, 5), max(own))
  graphics::matlines(x, curves, col = colours, lty = dashes, lwd = 2)
  graphics::legend(
    "topright", c(colnames(curves), band),
    col = c(colours, ink[["band"]]), lty = c(dashes, 1), lwd = c(rep(2, length(own)), 10),
    bg = "white", box.col = ink[["guide"]], inset = 0.02, cex = 0.85
  )
}

# Neighbours are labelled below and above in turn, so that they seldom collide.
label_points <- function(x, y, labels, chosen) {
  if (length(chosen) > 0) {
    sides <- rep_len(c(1, 3), length(chosen))[rank(x[chosen], ties.method = "first")]
    graphics::text(x[chosen], y[chosen], labels[chosen], pos = sides, cex = 0.8, xpd = NA)
  }
}

plot_residuals <- function(fit, ...) {
  shown <- data.frame(fitted = fitted(fit), residual = residuals(fit))
  draw_axes(shown$fitted, shown$residual, list(xlab = "Fitted value", ylab = "Residual"), ...)
  graphics::abline(h = 0, col = ink[["guide"]])
  graphics::points(shown, pch = 16, col = grDevices::adjustcolor(ink[["main"]], 0.6))
  shown
}

plot_trajectories <- function(fit, along, ...) {
  along <- trajectory_variable(fit, along)
  group <- innermost_grouping(fit$model$rows$random, fit$spec, fit$frame) %||% factor(1)
  shown <- data.frame(group, x = fit$data[[along]], observed = fit$model$y, fitted = fitted(fit))
  draw_axes(shown$x, shown[3:4], list(xlab = along, ylab = fit$model$response), ...)
  colours <- c(ink[["main"]], grDevices::hcl.colors(nlevels(group) - 1, "Dark 3"))
  graphics::points(shown$x, shown$observed, pch = 16, cex = 0.7, col = colours[shown$group])
  for (own in split(shown, shown$group)) {
    graphics::lines(own[order(own$x), c("x", "fitted")], col = colours[own$group[1]])
  }
  shown
}

# By default the first numeric variable of a random slope, or else of the mean.
trajectory_variable <- function(fit, along) {
  numeric <- names(Filter(function(x) is.numeric(x) && NCOL(x) == 1, fit$data))
  codings <- c(fit$codings$random, list(fit$codings$mean))
  read <- unlist(lapply(codings, function(coding) all.vars(coding$terms)))
  along <- along %||% intersect(read, numeric)[1]
  if (!is_string(along) || !along %in% numeric) {
    abort("`along` must name a numeric variable of the model: ", toString(numeric), ".")
  }
  along
}

plot_distances <- function(fit, nsim, seed, level, ...) {
  found <- ask("envelope", fit, nsim = nsim, seed = seed_or_draw(seed), level = level)
  labels <- list(xlab = "Normal quantile", ylab = "Distance, as a normal score")
  draw_axes(found$expected, found[c("observed", "lower", "upper")], labels, ...)
  draw_band(found$expected, found$lower, found$upper)
  graphics::abline(0, 1, col = ink[["guide"]])
  outside <- found$observed < found$lower | found$observed > found$upper
  graphics::points(found$expected, found$observed, pch = 16, col = ink[1 + outside])
  label_points(found$expected, found$observed, rownames(found), utils::tail(which(outside), 3))
  tidy_table(found, "group")
}

plot_weights <- function(fit, ...) {
  shown <- ellip_diagnostics(fit)
  labels <- list(xlab = "Squared Mahalanobis distance", ylab = "Weight of a group")
  draw_axes(shown$distance, c(0, shown$weight), labels, ...)
  graphics::points(shown$distance, shown$weight, pch = 16, col = ink[["main"]])
  farthest <- utils::head(order(shown$p.value), 3)
  label_points(shown$distance, shown$weight, shown$group, farthest)
  shown
}

plot.ellip_profile <- function(x, ...) {
  critical <- qnorm((1 + attr(x, "level")) / 2)
  labels <- list(xlab = attr(x, "quantity"), ylab = "Signed root of the likelihood ratio")
  draw_axes(x$value, c(x$r, x$r.star, -critical, critical), labels, ...)
  box <- graphics::par("usr")
  ends <- pmin(pmax(attr(x, "interval"), box[1]), box[2])
  graphics::rect(ends[1], box[3], ends[2], box[4], col = ink[["band"]], border = NA)
  graphics::abline(h = c(-critical, critical), col = ink[["guide"]], lty = 3)
  band <- paste0(100 * attr(x, "level"), "% interval")
  draw_curves(x$value, cbind(r = x$r, `r*` = x$r.star), band)
  graphics::box()
  invisible(x)
}

plot.ellip_calibration <- function(x, ...) {
  nominal <- x$discrepancy$nominal
  curves <- as.matrix(x$discrepancy[-1])
  # Two-sided, r has the p-value of LR and r* that of LR*: one curve would hide the other.
  if (x$alternative == "two.sided") {
    curves <- curves[, !colnames(curves) %in% c("r", "r*")]
  }
  noise <- qnorm(0.975) * sqrt((1 - nominal) / (nominal * (x$nsim - x$failed)))
  labels <- list(xlab = "Asymptotic p-value", ylab = "Relative p-value discrepancy")
  draw_axes(nominal, c(curves, noise, -noise), labels, ...)
  draw_band(nominal, -noise, noise)
  graphics::abline(h = 0, col = ink[["guide"]])
  draw_curves(nominal, curves, "simulation noise")
  invisible(x$discrepancy)
}

# Any table with intervals: of means, of contrasts, or from ellip_adjust().
plot.ellip_table <- function(x, ...) {
  if (!all(c("conf.low", "conf.high") %in% names(x))) {
    return(NextMethod())
  }
  estimate <- match(TRUE, names(x) %in% c("std.error", "SE")) - 1
  labels <- x[setdiff(seq_len(estimate - 1), which(names(x) == "null.value"))]
  labels <- do.call(paste, c(unname(as.list(labels)), sep = " at "))
  y <- rev(seq_len(nrow(x)))
  old <- graphics::par(mar = c(4.1, 1.5 + 0.5 * min(max(nchar(labels), 0), 40), 1, 1))
  on.exit(graphics::par(old))
  null <- if ("contrast" %in% names(x)) as.double(any(grepl(" / ", x$contrast, fixed = TRUE)))
  settings <- list(xlab = "Estimate, with its interval", ylab = "", yaxt = "n")
  draw_axes(c(x[[estimate]], x$conf.low, x$conf.high, null), c(0.5, nrow(x) + 0.5), settings, ...)
  graphics::axis(2, y, if (length(labels) > 0) labels else FALSE, las = 1)
  graphics::abline(v = null, col = ink[["guide"]], lty = 2)
  box <- graphics::par("usr")
  ends <- list(pmax(x$conf.low, box[1]), pmin(x$conf.high, box[2]))
  graphics::segments(ends[[1]], y, ends[[2]], col = ink[["main"]], lwd = 2)
  graphics::points(x[[estimate]], y, pch = 16, col = ink[["main"]])
  invisible(x)
}
