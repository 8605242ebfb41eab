\name{ellip_test}
\alias{ellip_test}
\alias{print.ellip_test}
\title{Test a Hypothesis, with a Small-Sample Adjustment}
\description{
The test of a term or of linear restrictions on the parameters. By default the p-value is from the
adjusted signed root r* for one degree of freedom, and from LR** for more, except where those are
known to be wrong. The result names the test that it used, and why.
}
\usage{
ellip_test(fit, hypothesis, alternative = c("two.sided", "less", "greater"),
           method = "auto", family = NULL,
           nsim = 2000, seed = 1, n_jobs = 1)
}
\arguments{
\item{fit}{A fit of \code{\link{ellipmix}}, or one of another package: see below.}
\item{hypothesis}{A term (\code{"group"}), an equation (\code{"time = 0.5"},
  \code{"groupg2 = groupg3"}), or several to test jointly. Equations may use every name in
  \code{coef(fit, full = TRUE)}. Or a second fit, nested with the first in either order.}
\item{alternative}{For one restriction: the left side of its equation against the right.}
\item{method}{\code{"auto"} leaves r* or LR** for the exact F test where the design has one and they
  differ by over a tenth. Without one, where the adjustment is unavailable or implausibly large, it
  takes Kenward and Roger's test for a normal linear model, and otherwise a parametric bootstrap.

  \code{"normalized"} is always r* or LR**. \code{"published"} is the adjustment of Melo, Ferrari
  and Patriota exactly, which can diverge as the likelihood ratio nears 0. \code{"exact"},
  \code{"kenward-roger"} and \code{"satterthwaite"} are for the coefficients of normal linear
  models. \code{"sign-flip"} needs only independent groups and a right mean. \code{"bootstrap"}
  needs only a right model.}
\item{family}{The family in which to refit another package's fit; by default the normal.}
\item{nsim, seed, n_jobs}{For a bootstrap, which a null hypothesis on the boundary always gets, such
  as \code{"var(time|rat) = 0"}. The first two also serve sign flips among over 13 groups.}
}
\section{Fits of other packages}{
A fit of \code{lmer}, \code{lme}, \code{gls}, \code{lm}, \code{aov}, \code{nls}, \code{gnls} or
\code{nlme} is refitted by maximum likelihood, even if it was made by REML. The model as read must
reproduce the fit's own log-likelihood at the fit's own estimates, or it is refused.

Generalised fits are refused, and so is any parameter held fixed. \code{\link{as_ellipmix}} converts a
fit for the other methods.
}
\value{
An \code{htest} with \code{statistic}, \code{parameter} and \code{p.value}, and also:
\item{hypothesis}{The hypothesis, written out.}
\item{table}{The \code{value} and \code{p.value} of LR, LR* and LR**, and for one degree of
  freedom of r and r*.}
\item{adjusted}{Whether the p-value is from r* or LR**.}
\item{test, reason}{The method that gave the p-value, and why.}
\item{checks}{The p-values of the exact F test and of sign flips, where they apply.}
\item{loglik, loglik.null}{The log-likelihoods of the full and of the null fit.}
\item{converged, singular}{Whether both fits converged, and whether either is singular.}
\item{notes}{What is printed beneath the test.}

For a null hypothesis on the boundary, the value of \code{\link{ellip_bootstrap}}.
}
\examples{
fit <- ellipmix(bp ~ time + group + (time | rat), blood_pressure)
ellip_test(fit, "group")
ellip_test(fit, "groupg4 = groupg2", alternative = "less")
ellip_test(fit, update(fit, . ~ . - time))

ellip_test(nlme::lme(distance ~ age + Sex, nlme::Orthodont, ~ 1 | Subject), "Sex")
}
