\name{plot.ellipmix}
\alias{plot.ellipmix}
\title{Plots of a Fit}
\description{
The four plots of the Python package, in base graphics.
}
\usage{
\method{plot}{ellipmix}(x, which = c("trajectories", "residuals", "qq", "weights"),
     along = NULL, nsim = 200, seed = 1, level = 0.95, ...)
}
\arguments{
\item{x}{A fit of \code{\link{ellipmix}}.}
\item{which}{\describe{
  \item{\code{"trajectories"}}{The data of up to 50 groups, with their fits and the population's.}
  \item{\code{"residuals"}}{The conditional residuals over their scale, against the fitted values.}
  \item{\code{"qq"}}{The groups' Mahalanobis distances as normal scores, in a band from simulated
    refits. \code{"distances"} is another name for it.}
  \item{\code{"weights"}}{Each group's weight in the fit against its distance.}
}}
\item{along}{For the first two plots, the name of the column on the horizontal axis. By default
  trajectories run along a number that varies within groups.}
\item{nsim, seed, level}{The number of refits, their seed, and the pointwise coverage of the band.}
\item{...}{Graphical parameters for the axes, such as \code{main} or \code{ylim}.}
}
\details{
Factors of the mean get up to seven colours. The first factor for which none are left gets up to 16
panels, unless \code{par(mfrow)} has divided the page. Other predictors are held where the legend
says. The last two plots name up to five groups whose distance has a p-value below 0.05.
}
\value{
Invisibly, a data frame of the points. That of trajectories has the lines as its attributes
\code{population} and \code{groups}, and the labels as \code{legend}.
}
\examples{
fit <- ellipmix(distance ~ age + Sex + (1 | Subject), nlme::Orthodont, family = "student(4)")
plot(fit)
plot(fit, "residuals", along = "age")
plot(fit, "qq", nsim = 50)
plot(fit, "weights")
}
