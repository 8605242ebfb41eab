\name{summary.ellipmix}
\alias{summary.ellipmix}
\alias{coef.ellipmix}
\alias{fixef.ellipmix}
\alias{ranef.ellipmix}
\alias{VarCorr.ellipmix}
\alias{vcov.ellipmix}
\alias{ellip_icc}
\alias{fixef}
\alias{ranef}
\alias{VarCorr}
\title{The Summary and the Parts of a Fit}
\description{
The estimates of a fit. \code{logLik}, \code{AIC}, \code{BIC}, \code{nobs}, \code{sigma},
\code{weights}, \code{formula}, \code{terms}, \code{model.frame} and \code{model.matrix} work too.
The generics \code{fixef}, \code{ranef} and \code{VarCorr} are those of \pkg{nlme} and \pkg{lme4}.
}
\usage{
\method{summary}{ellipmix}(object, method = "auto", ...)

\method{coef}{ellipmix}(object, full = FALSE, ...)

\method{fixef}{ellipmix}(object, ...)

\method{vcov}{ellipmix}(object, information = c("expected", "observed"), full = FALSE, ...)

\method{ranef}{ellipmix}(object, ...)

\method{VarCorr}{ellipmix}(x, sigma = 1, ...)

ellip_icc(fit)
}
\arguments{
\item{object, x}{A fit of \code{\link{ellipmix}}.}
\item{fit}{A fit of \code{\link{ellipmix}}, or one of \code{lmer} or \code{lme} as described in
  \code{\link{ellip_test}}.}
\item{method}{Which test: see \code{\link{ellip_test}}.}
\item{full}{Whether to include the scatter parameters.}
\item{information}{The information matrix to invert.}
\item{sigma, ...}{Not used.}
}
\value{
\item{summary}{A list whose \code{coefficients} has each coefficient's test against zero.}
\item{coef, fixef}{The parameters of the mean. Unlike \pkg{lme4}'s, \code{coef} does not add the
  random effects.}
\item{vcov}{Their covariance matrix.}
\item{ranef}{For each grouping, a data frame of predicted effects. A nested grouping is named
  \code{outer:inner}.}
\item{VarCorr}{For each grouping, the scatter matrix of its effects, which is their covariance only
  in the normal family. \code{as.data.frame} lists every scatter parameter, with its variance where
  the family has one.}
\item{ellip_icc}{The intraclass correlation: the random effects' share of a row's scatter, each
  part averaged over the rows.}
}
\examples{
fit <- ellipmix(bp ~ time + group + (time | rat), blood_pressure, family = "student(4)")
coef(summary(fit))
as.data.frame(VarCorr(fit))
head(ranef(fit)$rat)
ellip_icc(fit)
}
