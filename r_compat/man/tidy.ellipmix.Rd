\name{tidy.ellipmix}
\alias{tidy.ellipmix}
\alias{glance.ellipmix}
\alias{augment.ellipmix}
\alias{tidy.ellip_test}
\alias{tidy.ellip_calibration}
\alias{tidy}
\alias{glance}
\alias{augment}
\title{Results as Data Frames}
\description{
Methods for the generics of \pkg{generics} and \pkg{broom}. \code{tidy} also takes a test or a
calibration.
}
\usage{
\method{tidy}{ellipmix}(x, effects = c("fixed", "ran_pars", "ran_vals"), conf.int = FALSE,
     conf.level = 0.95, method = "auto", ...)

\method{glance}{ellipmix}(x, ...)

\method{augment}{ellipmix}(x, data = NULL, newdata = NULL, ...)
}
\arguments{
\item{x}{A fit of \code{\link{ellipmix}}.}
\item{effects}{The coefficients, the scatter parameters, or the predicted random effects.}
\item{conf.int, conf.level}{Whether to add the coefficients' r* intervals, and their coverage.}
\item{method}{Which test: see \code{\link{ellip_test}}.}
\item{data}{The data of the fit, with or without the incomplete rows. By default, the variables that
  the model used.}
\item{newdata}{Other rows, which get predictions and no residuals.}
\item{...}{Not used.}
}
\value{
A data frame. In \code{tidy}, a coefficient's \code{statistic} is r*. \code{glance} has one row,
which tells whether the fit \code{converged} and whether it is \code{singular}. \code{augment} adds
\code{.fitted}, the population's prediction \code{.fixed}, the conditional \code{.resid} and the
standardized \code{.std.resid}.
}
\examples{
fit <- ellipmix(bp ~ time + group + (1 | rat), blood_pressure)
tidy(fit)
glance(fit)
head(augment(fit))
tidy(ellip_test(fit, "group"))
}
