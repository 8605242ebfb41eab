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
     conf.level = 0.95, method = "auto", ..., exponentiate = FALSE,
     conf.method = NULL, ddf.method = NULL)

\method{glance}{ellipmix}(x, ...)

\method{augment}{ellipmix}(x, data = NULL, newdata = NULL, ...)
}
\arguments{
\item{x}{A fit of \code{\link{ellipmix}}.}
\item{effects}{One or more of the coefficients (the default), the scatter parameters, and the
  predicted random effects.}
\item{conf.int, conf.level}{Whether to add intervals, and their coverage. Those of parameters are
  \code{\link[=confint.ellipmix]{confint}}'s. Those of random effects come from their variances
  given the data, in the normal family.}
\item{method}{Which test: see \code{\link{ellip_test}}.}
\item{exponentiate}{Whether to give the exponentials of the coefficients and of their intervals,
  with the delta method's standard errors.}
\item{conf.method}{The \code{method} of the intervals alone, such as \code{"Wald"}.}
\item{ddf.method}{\code{"Kenward-Roger"} or \code{"Satterthwaite"}: \pkg{broom.mixed}'s way to name
  those methods.}
\item{data}{The data of the fit, with or without the incomplete rows. By default, the variables that
  the model used.}
\item{newdata}{Other rows, which get predictions and no residuals.}
\item{...}{Any other argument is warned of.}
}
\value{
A data frame. In \code{tidy}, a coefficient's \code{statistic} is r*. Scatter parameters and their
intervals are variances and covariances, or their like in other families, and not standard
deviations. With several \code{effects}, the column \code{effect} tells them apart.

\code{glance} has one row, which tells whether the fit \code{converged} and whether it is
\code{singular}. \code{augment} adds \code{.fitted}, the population's prediction \code{.fixed}, the
conditional \code{.resid} and the standardized \code{.std.resid}.
}
\examples{
fit <- ellipmix(bp ~ time + group + (1 | rat), blood_pressure)
tidy(fit)
tidy(fit, "ran_pars", conf.int = TRUE)
glance(fit)
head(augment(fit))
tidy(ellip_test(fit, "group"))
}
