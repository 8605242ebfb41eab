\name{ellip_diagnostics}
\alias{ellip_diagnostics}
\alias{ellip_influence}
\alias{ellip_families}
\title{Outlying Groups, Their Influence, and the Choice of Family}
\description{
How far each independent group lies from the model, how a test moves when it is left out, and how
the same model fits in other families.
}
\usage{
ellip_diagnostics(fit)

ellip_influence(fit, hypothesis, alternative = c("two.sided", "less", "greater"),
                method = "auto", by = NULL)

ellip_families(fit, families = NULL)
}
\arguments{
\item{fit}{Any fit that \code{\link{ellip_test}} takes.}
\item{hypothesis, alternative, method}{As in \code{\link{ellip_test}}.}
\item{by}{The name of the grouping whose levels are left out. By default the independent groups, or
  the first of crossed factors.}
\item{families}{Families as in \code{\link{ellipmix}}, to set beside the fit's own. By default, the
  normal, two Student t, a power exponential and the logistic II.}
}
\value{
Data frames, with a column \code{note} if some row needs one.
\item{ellip_diagnostics}{Each \code{group}'s number of \code{rows}, its squared Mahalanobis
  \code{distance}, the chance of a larger one as \code{p.value}, and its \code{weight} in the fit.}
\item{ellip_influence}{The statistics and the \code{p.value} without each \code{group}, and the
  \code{change} in the p-value.}
\item{ellip_families}{Each \code{family}'s \code{npar}, \code{logLik}, \code{AIC} and \code{BIC},
  the best AIC first.}
}
\examples{
fit <- ellipmix(distance ~ age + Sex + (1 | Subject), nlme::Orthodont, family = "student(4)")
head(ellip_diagnostics(fit))
head(ellip_influence(fit, "Sex"))
ellip_families(fit, c("normal", "cauchy"))
}
