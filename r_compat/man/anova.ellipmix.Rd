\name{anova.ellipmix}
\alias{anova.ellipmix}
\title{Adjusted Tests of Each Term, or of Nested Fits}
\description{
For one fit, a test of each term that depends neither on the order of the terms nor on the
contrasts. For several, a test of each fit against the next larger one.
}
\usage{
\method{anova}{ellipmix}(object, ..., type = 2, method = "auto",
      nsim = 2000, seed = 1, n_jobs = 1)
}
\arguments{
\item{object, ...}{Fits of \code{\link{ellipmix}}. Several must be nested, and have the same rows
  and family.}
\item{type}{For one fit. Type 2 adds a term to all that do not contain it. Type 3 adds it to all
  others, with contrasts that sum to zero.}
\item{method}{Which test: see \code{\link{ellip_test}}.}
\item{nsim, seed, n_jobs}{For the bootstrap that is used where the smaller fit lies on the boundary
  of the larger, as when it lacks a random effect. A note then says so.}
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
}
