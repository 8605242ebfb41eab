\name{plot.ellipmix}
\alias{plot.ellipmix}
\title{Plots of a Fit}
\description{
One of four plots, in base graphics.
}
\usage{
\method{plot}{ellipmix}(x, which = c("residuals", "trajectories", "distances", "weights"),
     along = NULL, nsim = 200, seed = 1, level = 0.95, ...)
}
\arguments{
\item{x}{A fit of \code{\link{ellipmix}}.}
\item{which}{Conditional \code{"residuals"} against fitted values; the \code{"trajectories"} of the
  innermost groups, with their fits; a Q-Q plot of the groups' Mahalanobis \code{"distances"}; or
  the groups' \code{"weights"} against their distances.}
\item{along}{The name of the numeric variable along which trajectories run. By default, the first
  one of a random slope, or else of the mean.}
\item{nsim, seed, level}{The refits, and the coverage, of the pointwise band in the Q-Q plot.}
\item{...}{Graphical parameters for the axes, such as \code{main} or \code{ylim}.}
}
\value{
Invisibly, a data frame of what is shown.
}
\examples{
fit <- ellipmix(distance ~ age + Sex + (1 | Subject), nlme::Orthodont, family = "student(4)")
plot(fit)
plot(fit, "trajectories")
plot(fit, "distances", nsim = 50)
plot(fit, "weights")
}
