\name{ranef.ellipmix}
\alias{ranef.ellipmix}
\alias{VarCorr.ellipmix}
\alias{ellip_icc}
\alias{ngrps}
\alias{ngrps.ellipmix}
\alias{isSingular}
\alias{ranef}
\alias{VarCorr}
\title{Random Effects and Their Scatter}
\description{
The predicted random effects, their scatter, and the groups that have them. The generics
\code{ranef} and \code{VarCorr} are those of \pkg{nlme} and \pkg{lme4}. \code{ngrps} and
\code{isSingular} hand any other kind of fit to \pkg{lme4}, whose own versions also take ours.
}
\usage{
\method{ranef}{ellipmix}(object, ..., condVar = FALSE, drop = FALSE, whichel = NULL)

\method{VarCorr}{ellipmix}(x, sigma = 1, ...)

ngrps(object, ...)

isSingular(x, tol = 1e-4)

ellip_icc(fit)
}
\arguments{
\item{object, x}{A fit of \code{\link{ellipmix}}.}
\item{fit}{Any fit that \code{\link{ellip_test}} takes.}
\item{condVar}{In the normal family, whether to add each level's covariance matrix given the data,
  as the attribute \code{postVar}.}
\item{drop}{Whether a table of one column becomes a named vector.}
\item{whichel}{The names of the groupings wanted; by default all.}
\item{sigma}{Refused. It is in \pkg{nlme}'s generic, and has no use here.}
\item{tol}{The least diagonal of the Cholesky factor of the effects' scatter, over \code{sigma}, that
  counts as positive.}
\item{...}{Any other argument is refused or warned of.}
}
\value{
\item{ranef}{For each grouping, a data frame of predicted effects. A nested grouping is named
  \code{outer:inner}.}
\item{VarCorr}{For each grouping, the scatter matrix of its effects, which is their covariance only
  in the normal family. \code{as.data.frame} lists every scatter parameter, with its variance where
  the family has one.}
\item{ngrps}{The number of levels of each grouping.}
\item{isSingular}{Whether some combination of the effects has no scatter.}
\item{ellip_icc}{The intraclass correlation: the random effects' share of a row's scatter, each
  part averaged over the rows.}
}
\examples{
fit <- ellipmix(bp ~ time + group + (time | rat), blood_pressure, family = "student(4)")
head(ranef(fit)$rat)
VarCorr(fit)
as.data.frame(VarCorr(fit))
ngrps(fit)
isSingular(fit)
ellip_icc(fit)
}
