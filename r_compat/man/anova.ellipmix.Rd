\name{anova.ellipmix}
\alias{anova.ellipmix}
\alias{Anova.ellipmix}
\alias{drop1.ellipmix}
\alias{add1.ellipmix}
\title{Adjusted Tests of Each Term, or of Nested Fits}
\description{
\code{anova} of one fit, like \code{car::Anova}, tests each term in a way that depends neither on
the order of the terms nor on the contrasts. Of several fits, it tests each against the next larger
one. \code{drop1} and \code{add1} compare a fit with those that have one term less, or one more.
}
\usage{
\method{anova}{ellipmix}(object, ..., type = 2, method = "auto",
      nsim = 2000, seed = 1, n_jobs = 1, ddf = NULL, refit = TRUE,
      model.names = NULL)

\method{drop1}{ellipmix}(object, scope, test = "Chisq", k = 2, ..., method = "auto", ddf = NULL)

\method{add1}{ellipmix}(object, scope, test = "Chisq", k = 2, ..., method = "auto", ddf = NULL)
}
\arguments{
\item{object}{A fit of \code{\link{ellipmix}}.}
\item{...}{For \code{anova}, more fits of any kind that \code{\link{ellip_test}} takes. They must be
  nested, and have the same rows and family. Anything else is refused.}
\item{type}{For one fit. Type 2 (or \code{"II"}) adds a term to all that do not contain it. Type 3
  adds it to all others, with contrasts that sum to zero.}
\item{method}{Which test: see \code{\link{ellip_test}}.}
\item{ddf}{\code{"Kenward-Roger"} or \code{"Satterthwaite"}: \pkg{lmerTest}'s way to name those
  methods.}
\item{nsim, seed, n_jobs}{The replicates, the seed and the workers of the bootstrap that is used
  where the smaller fit lies on the boundary of the larger, as when it lacks a random effect.}
\item{refit}{Must be \code{TRUE}: fits by REML are compared by maximum likelihood, and their
  \code{logLik}, \code{AIC} and \code{BIC} in the table are those of maximum likelihood.}
\item{model.names}{The names of the rows, one for each fit.}
\item{scope}{The terms to try, as a formula, or for \code{drop1} as their labels. By default
  \code{drop1} tries all that are not part of an interaction. A curve's labels are such as
  \code{"Asym.Type"}.}
\item{test}{\code{"Chisq"} for the test of \code{method}, \code{"F"} for Kenward and Roger's, or
  \code{"none"}.}
\item{k}{The penalty of a parameter in \code{AIC}.}
}
\details{
\code{car::Anova} takes \code{type} and \code{method} as above. Its \code{test.statistic = "F"} is
Kenward and Roger's test. Its \code{"Chisq"} is the adjusted likelihood-ratio test, and not Wald's.
}
\value{
A data frame of class \code{anova}. The column \code{Pr(>Chisq)} is the p-value to report,
whatever its test, which the attribute \code{methods} names. For one fit, \code{Sign flips} is a
check that does not assume the scatter. The attribute \code{notes} is printed beneath the table.
}
\examples{
fit <- ellipmix(bp ~ time + group + (1 | rat), blood_pressure)
anova(fit)
anova(update(fit, . ~ . - group), fit)
drop1(fit)
add1(fit, ~ . + time:group)
}
