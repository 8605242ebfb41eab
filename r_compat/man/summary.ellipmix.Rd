\name{summary.ellipmix}
\alias{summary.ellipmix}
\alias{coef.ellipmix}
\alias{fixef.ellipmix}
\alias{vcov.ellipmix}
\alias{logLik.ellipmix}
\alias{deviance.ellipmix}
\alias{fixef}
\title{The Summary and the Estimates of a Fit}
\description{
The estimates of a fit, their covariance and its likelihood. \code{AIC}, \code{BIC},
\code{extractAIC}, \code{nobs}, \code{df.residual} and \code{sigma} work as in \pkg{lme4}.
}
\usage{
\method{summary}{ellipmix}(object, method = "auto", ..., ddf = NULL, correlation = FALSE)

\method{coef}{ellipmix}(object, full = FALSE, ..., complete = FALSE)

\method{fixef}{ellipmix}(object, ..., add.dropped = FALSE)

\method{vcov}{ellipmix}(object, information = c("expected", "observed"), full = FALSE, ...,
     complete = FALSE, correlation = FALSE)

\method{logLik}{ellipmix}(object, ..., REML = NULL)

\method{deviance}{ellipmix}(object, REML = NULL, ...)
}
\arguments{
\item{object}{A fit of \code{\link{ellipmix}}.}
\item{method}{Which test: see \code{\link{ellip_test}}.}
\item{ddf}{\code{"Kenward-Roger"} or \code{"Satterthwaite"}: \pkg{lmerTest}'s way to name those
  methods.}
\item{correlation}{Whether to add the correlations of the estimates, under that name.}
\item{full}{Whether to include the scatter parameters.}
\item{complete, add.dropped}{Whether to include the aliased coefficients, as \code{NA}.}
\item{information}{The information matrix to invert.}
\item{REML}{For a normal linear model, whether to give REML's criterion or that of maximum
  likelihood, at the fit's ratios of variances. By default, the one that was maximised.}
\item{...}{Any other argument is refused or warned of.}
}
\value{
\item{summary}{A list whose \code{coefficients} has each coefficient's test against zero. That of a
  curve also has 95 percent \code{intervals}.}
\item{coef, fixef}{The parameters of the mean. Unlike \pkg{lme4}'s, \code{coef} does not add the
  random effects.}
\item{vcov}{Their covariance matrix.}
\item{logLik, deviance}{The log-likelihood, and -2 times that.}
}
\seealso{
\code{\link{ranef.ellipmix}} for the random effects, \code{\link{model.frame.ellipmix}} for the
model's own parts.
}
\examples{
fit <- ellipmix(bp ~ time + group + (time | rat), blood_pressure, family = "student(4)")
summary(fit)
fixef(fit)
coef(fit, full = TRUE)
sqrt(diag(vcov(fit)))
c(logLik(fit), deviance(fit))
}
