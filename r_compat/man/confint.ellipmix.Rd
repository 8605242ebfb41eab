\name{confint.ellipmix}
\alias{confint.ellipmix}
\alias{profile.ellipmix}
\alias{plot.ellip_profile}
\title{Adjusted Confidence Intervals and Profiles}
\description{
An interval holds the values that \code{\link{ellip_test}} does not reject. A profile has r and r*
along the null values of one quantity.
}
\usage{
\method{confint}{ellipmix}(object, parm = NULL, level = 0.95,
        alternative = c("two.sided", "less", "greater"),
        statistic = c("r*", "r", "wald"),
        method = "auto", ...)

\method{profile}{ellipmix}(fitted, parm, values = NULL, level = 0.95,
        method = "auto", ..., which = parm)

\method{plot}{ellip_profile}(x, ...)
}
\arguments{
\item{object, fitted}{A fit of \code{\link{ellipmix}}.}
\item{parm}{Numbers of coefficients; or names of parameters, terms or linear combinations such as
  \code{"groupg2 - groupg3"}. By default, all coefficients. As in \pkg{lme4},
  \code{"beta_"} stands for those, and \code{"theta_"} for the scatter parameters.}
\item{which}{\pkg{lme4}'s name for \code{parm}.}
\item{level}{The coverage.}
\item{alternative}{With \code{"greater"} the interval has no upper end, and with \code{"less"} no
  lower one.}
\item{statistic}{The statistic to invert. Only r* is adjusted.}
\item{method}{Which test: see \code{\link{ellip_test}}. \code{confint} also takes \pkg{lme4}'s
  \code{"Wald"} and \code{"profile"}, which are the unadjusted statistics \code{"wald"} and \code{"r"}.}
\item{values}{The null values; by default, a grid within four standard errors.}
\item{x}{A profile.}
\item{...}{Graphical parameters, for \code{plot} only.}
}
\value{
\code{confint} gives a matrix with a row for each quantity. An end that does not exist is the end of
the quantity's range, with a warning. \code{profile} gives a data frame with \code{value}, \code{r}
and \code{r.star}, and the attribute \code{interval}.
}
\examples{
fit <- ellipmix(bp ~ time + group + (1 | rat), blood_pressure)
confint(fit, c("time", "groupg4 - groupg2", "sigma2"))
plot(profile(fit, "groupg4"))
}
