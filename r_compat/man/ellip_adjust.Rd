\name{ellip_adjust}
\alias{ellip_adjust}
\title{Small-Sample P-Values for a Table of emmeans or multcomp}
\description{
Takes the combinations of coefficients that \pkg{emmeans} or \pkg{multcomp} has chosen, and gives
them the tests and intervals of \code{\link{ellip_test}}. It keeps their multiplicity rule, their
side, their null values and their back-transformation.
}
\usage{
ellip_adjust(fit, x, level = NULL, adjust = NULL, method = "auto")
}
\arguments{
\item{fit}{Any fit with a linear mean that \code{\link{ellip_test}} takes.}
\item{x}{A result of \code{emmeans}, \code{emtrends}, \code{contrast} or \code{glht}, before
  \code{summary}, for this fit or for one with the same fixed effects and contrasts.}
\item{level, adjust}{The level of the intervals and the multiplicity rule; by default those of
  \code{x}. \code{"dunnettx"} is computed without its approximation. The stepwise rules of
  \code{\link{p.adjust}} get Bonferroni's intervals.}
\item{method}{As in \code{\link{ellip_test}}.}
}
\value{
The table of \code{x} as a data frame, with the estimates of \code{fit} and with \code{conf.low},
\code{conf.high} and \code{p.value}. For a list of grids, a list of them.
}
\examples{
fit <- ellipmix(bp ~ time + group + (1 | rat), blood_pressure, family = "student(4)")
if (requireNamespace("emmeans", quietly = TRUE)) {
  ellip_adjust(fit, pairs(emmeans::emmeans(fit, "group")))
}
}
