\name{ellip_pairwise}
\alias{ellip_pairwise}
\title{Differences Between the Levels of a Factor}
\description{
All differences between the marginal means of a factor's levels, with p-values and intervals from
r*, adjusted for multiplicity. \code{\link{ellip_contrasts}} has other kinds of contrast.
}
\usage{
ellip_pairwise(fit, factor, at = NULL,
               adjust = c("tukey", "bonferroni", "holm", "none"),
               level = 0.95, method = "auto", parameter = NULL)
}
\arguments{
\item{fit}{Any fit that \code{\link{ellip_test}} takes.}
\item{factor}{The name of a factor in the formula.}
\item{at}{A named list of values at which to hold other predictors. The rest are averaged over.}
\item{adjust}{The adjustment for multiplicity. \code{"holm"} has Bonferroni's intervals.}
\item{level}{The coverage of the intervals.}
\item{method}{Which test: see \code{\link{ellip_test}}.}
\item{parameter}{For a curve, the parameter whose means they are, if several have covariates.}
}
\value{
A data frame with \code{contrast}, \code{estimate}, \code{std.error}, \code{conf.low},
\code{conf.high}, \code{r.star}, \code{p.value} and \code{p.value.unadjusted}, which is without the
adjustment for multiplicity. It has a column \code{note} if some row needs one.
}
\examples{
ellip_pairwise(ellipmix(bp ~ time + group + (1 | rat), blood_pressure), "group")
}
