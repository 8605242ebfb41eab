# Plots of results. Each returns, invisibly, the numbers that it shows.

plot.ellip_profile <- function(x, ...) {
  critical <- qnorm((1 + attr(x, "level")) / 2)
  labels <- list(
    xlab = paste("Null value of", attr(x, "quantity")), ylab = "Signed root of the likelihood ratio"
  )
  curves <- cbind(r = x$r, `r*` = x$r.star)
  keys <- list(rbind(curve_keys(curves), band_key(paste0(100 * attr(x, "level"), "% interval"))))
  draw_axes(x$value, c(curves, -critical, critical), labels, list(...), keys)
  box <- graphics::par("usr")
  ends <- pmin(pmax(attr(x, "interval"), box[1]), box[2])
  graphics::rect(ends[1], box[3], ends[2], max(curves, critical, na.rm = TRUE),
                 col = ink[["band"]], border = NA)
  graphics::abline(h = c(-critical, critical), col = ink[["guide"]], lty = 3)
  draw_curves(x$value, curves)
  draw_legend(keys)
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
  keys <- list(rbind(curve_keys(curves), band_key("95% Monte Carlo band")))
  draw_axes(nominal, c(curves, noise, -noise), labels, list(...), keys)
  draw_band(nominal, -noise, noise)
  graphics::abline(h = 0, col = ink[["guide"]])
  draw_curves(nominal, curves)
  draw_legend(keys)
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
  values <- c(x[[estimate]], x$conf.low, x$conf.high, null)
  draw_axes(values, c(0.5, nrow(x) + 0.5), settings, list(...))
  graphics::axis(2, y, if (length(labels) > 0) labels else FALSE, las = 1)
  graphics::abline(v = null, col = ink[["guide"]], lty = 2)
  box <- graphics::par("usr")
  ends <- list(pmax(x$conf.low, box[1]), pmin(x$conf.high, box[2]))
  graphics::segments(ends[[1]], y, ends[[2]], col = ink[["main"]], lwd = 2)
  graphics::points(x[[estimate]], y, pch = 16, col = ink[["main"]])
  invisible(x)
}
