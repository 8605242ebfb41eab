# The four plots of a fit. Python chooses what they show, as for its own, and R draws it.

plot.ellipmix <- function(x, which = c("trajectories", "residuals", "qq", "weights"),
                          along = NULL, nsim = 200, seed = 1, level = 0.95, ...) {
  if (inherits(which, "formula")) {
    abort(other_spellings[["form"]])
  }
  which <- choice_of(which, c("trajectories", "residuals", "qq", "weights"), c(distances = "qq"))
  unused <- c(
    if (which != "qq") c("nsim", "seed", "level"), if (which %in% c("qq", "weights")) "along"
  )
  warn_of_unused(match.call(), unused, paste0("the plot \"", which, "\""))
  x$na.action <- NULL # Rows that were left out have nothing to show.
  invisible(switch(which,
    trajectories = plot_trajectories(x, along, list(...)),
    residuals = plot_residuals(x, along, list(...)),
    qq = plot_distances(x, nsim, seed, level, list(...)),
    weights = plot_weights(x, list(...))
  ))
}

plot_trajectories <- function(fit, along, options) {
  # Panels take the whole page, which is not ours if the user has divided it.
  found <- ask_for_plot("trajectories", fit, along, panels = all(graphics::par("mfrow") == 1))
  points <- with_times(found$points, fit)
  tables <- list(points = points$table, groups = found$groups, all = found$population)
  tables <- lapply(tables, as_table)
  shade <- if (nzchar(points$colour_label)) ink[["guide"]] else ink[["main"]]
  keys <- list(
    rbind(
      key(found$points_label, shade, if (found$joined) "dotted" else "blank", pch = 16),
      if (!is.null(tables$groups)) key(found$groups_label, shade, "solid"),
      key(found$population_label, shade, "solid", 3)
    ),
    colour_keys(points, lines = TRUE)
  )
  heights <- unlist(lapply(tables, `[[`, "y"))
  draw <- function(panel, options, keys) {
    own <- lapply(tables, function(table) table[table$panel == panel, ])
    draw_frame(points, heights, options, keys)
    if (found$joined) draw_lines(own$points, 0.6, lty = "dotted")
    draw_points(own$points)
    draw_lines(own$groups, 0.5)
    draw_lines(own$all, 1, lwd = 3, lty = NULL)
  }
  if (nzchar(points$panel_label)) {
    draw_panels(levels(tables$points$panel), points, draw, options, keys)
  } else {
    draw("", options, keys)
    draw_legend(keys)
  }
  rows <- tables$points$row
  group <- innermost_grouping(fit$model$rows$random, fit$spec, fit$frame)
  group <- group %||% gl(1, nobs(fit))
  shown <- data.frame(
    group = group[rows], x = tables$points$x, observed = tables$points$y,
    fitted = fitted(fit)[rows], residual = residuals(fit)[rows]
  )
  curve <- c("panel", "colour", "line", "x", "y")
  structure(
    shown,
    population = tables$all[curve], groups = tables$groups[curve],
    legend = do.call(rbind, keys)$label
  )
}

draw_panels <- function(panels, points, draw, options, keys) {
  rows <- ceiling(length(panels) / if (length(panels) == 9) 3 else 4)
  columns <- ceiling(length(panels) / rows)
  old <- graphics::par(c("mfrow", "cex", "mar", "oma", "mgp"))
  on.exit(graphics::par(old))
  graphics::par(mfrow = c(rows, columns), cex = 0.85, mar = c(2, 3, 1.6, 0.4), mgp = c(2, 0.7, 0))
  legend <- legend_layout(keys, graphics::par("din")[1])$height
  graphics::par(omi = c(0.3, 0.3, legend + 0.3 * !is.null(options$main), 0.05))
  labels <- utils::modifyList(list(xlab = points$x_label, ylab = points$y_label), options)
  options <- axes_options(options)
  for (panel in panels) {
    draw(panel, c(options, ann = FALSE), NULL)
    graphics::mtext(paste(points$panel_label, "=", panel), line = 0.2, cex = 0.75)
  }
  graphics::title(labels$main, xlab = labels$xlab, ylab = labels$ylab, outer = TRUE, line = 0.4)
  draw_legend(keys, "ndc")
}

plot_residuals <- function(fit, along, options) {
  points <- with_times(ask_for_plot("residual_points", fit, along), fit)
  table <- as_table(points$table)
  keys <- if (nzchar(points$colour_label)) list(colour_keys(points, lines = FALSE))
  draw_frame(points, c(table$y, -table$y), options, keys)
  graphics::abline(h = 0, col = ink[["guide"]])
  draw_points(table)
  if (!is.null(keys)) draw_legend(keys)
  data.frame(fitted = fitted(fit), residual = residuals(fit), x = table$x, scaled = table$y)
}

plot_distances <- function(fit, nsim, seed, level, options) {
  found <- ask("envelope", fit, nsim = nsim, seed = seed_or_draw(seed), level = level)
  outside <- found$observed < found$lower | found$observed > found$upper
  keys <- list(rbind(
    band_key(paste0(100 * level, "% pointwise envelope")),
    if (any(outside)) key("Outside the envelope", ink[["accent"]], pch = 18)
  ))
  labels <- list(xlab = "Expected normal score", ylab = "Mahalanobis distance, as a normal score")
  draw_axes(found$expected, found[c("observed", "lower", "upper")], labels, options, keys)
  draw_band(found$expected, found$lower, found$upper)
  graphics::lines(range(found$expected), range(found$expected), col = ink[["guide"]])
  graphics::points(found$expected, found$observed, pch = 16 + 2 * outside, col = ink[1 + outside])
  name_outlying(found$expected, found$observed, rownames(found), pnorm(-found$observed), -1)
  draw_legend(keys)
  tidy_table(found, "group")
}

plot_weights <- function(fit, options) {
  shown <- ellip_diagnostics(fit)
  labels <- list(
    xlab = "Squared Mahalanobis distance",
    ylab = paste("Weight under", summarize(fit)$family, "errors")
  )
  draw_axes(c(0, 1.15 * shown$distance), c(0, 1.3, shown$weight), labels, options)
  graphics::abline(h = 1, col = ink[["guide"]], lty = 2)
  graphics::points(shown$distance, shown$weight, pch = 16, col = ink[["main"]])
  name_outlying(shown$distance, shown$weight, shown$group, shown$p.value, 1)
  shown
}

# A factor's levels stand at 0, 1, 2 and so on.
draw_frame <- function(points, heights, options, keys) {
  ticks <- unlist(points$ticks)
  labels <- list(xlab = points$x_label, ylab = points$y_label)
  labels$xaxt <- if (!is.null(ticks) || !is.null(points$times)) "n"
  x <- if (is.null(ticks)) points$table$x else c(0, length(ticks)) - 0.5
  draw_axes(x, heights, labels, options, keys)
  if (!is.null(ticks)) {
    graphics::axis(1, seq_along(ticks) - 1, ticks)
  } else if (!is.null(points$times)) {
    graphics::Axis(points$times, side = 1)
  }
}

draw_points <- function(table) {
  size <- min(max(2.5 / nrow(table)^0.25, 0.3), 1)
  graphics::points(table$x, table$y, pch = 16, cex = size, col = faint(colours, 0.85)[table$colour])
}

# Without `lty`, each colour has its own dashes: one line may lie on another, or be printed in grey.
draw_lines <- function(table, alpha, lwd = 1, lty = "solid") {
  for (line in if (!is.null(table)) split(table, table$line)) {
    line <- line[order(line$x), ]
    if (line$x[1] == line$x[nrow(line)] && !identical(lty, "dotted")) {
      line <- line[c(1, 1), ]
      line$x <- line$x + c(-0.5, 0.5) * graphics::par("cxy")[1]
    }
    code <- as.integer(line$colour[1])
    graphics::lines(
      line$x, line$y, col = faint(colours[code], alpha), lwd = lwd, lty = lty %||% dashes[code],
      lend = "butt"
    )
  }
}

colour_keys <- function(points, lines) {
  own <- if (nzchar(points$colour_label)) seq_along(points$table$colour$levels)
  labels <- sprintf("%s = %s", points$colour_label, points$table$colour$levels[own])
  if (lines) key(labels, colours[own], dashes[own], 3) else key(labels, colours[own], pch = 16)
}
