\name{ellip_test}
\alias{ellip_test}
\alias{print.ellip_test}
\title{Test a Hypothesis, with a Small-Sample Adjustment}
\description{
The likelihood-ratio test of a term or of linear restrictions on the parameters. The p-value is from
the adjusted signed root r* for one degree of freedom, and from LR** for more.
}
\usage{
ellip_test(fit, hypothesis, alternative = c("two.sided", "less", "greater"),
           method = c("normalized", "published"), family = NULL,
           nsim = 2000, seed = 1, n_jobs = 1)
}
\arguments{
\item{fit}{A fit of \code{\link{ellipmix}}, of \code{lme4::lmer} or of \code{nlme::lme}.}
\item{hypothesis}{A term (\code{"group"}), an equation (\code{"time = 0.5"},
  \code{"groupg2 = groupg3"}), or several to test jointly. Equations may use every name in
  \code{coef(fit, full = TRUE)}.}
\item{alternative}{For one restriction: the left side of its equation against the right.}
\item{method}{\code{"published"} is the adjustment of Melo, Ferrari and Patriota exactly. It can
  diverge as the likelihood ratio nears 0, which \code{"normalized"} does not.}
\item{family}{The family in which to refit an \code{lmer} or \code{lme} fit; by default the normal.}
\item{nsim, seed, n_jobs}{For a null hypothesis on the boundary, such as
  \code{"var(time|rat) = 0"}, which is tested by \code{\link{ellip_bootstrap}}.}
}
\section{Fits of lme4 and nlme}{
Such a fit is refitted by maximum likelihood, even if it was made by REML. The model as read must
reproduce the fit's own log-likelihood at the fit's own estimates, or it is refused.

These are refused: generalised and nonlinear fits; crossed factors; \code{pdCompSymm}, and
\code{pdIdent} of several effects; correlations and variance functions other than those listed in
\code{\link{ellipmix}}; variance functions of the fitted values or with a parameter for each
stratum; and any parameter held fixed.
}
\value{
An \code{htest} with \code{statistic}, \code{parameter} and \code{p.value}, and also:
\item{hypothesis}{The hypothesis, written out.}
\item{table}{The \code{value} and \code{p.value} of LR, LR* and LR**, and for one degree of
  freedom of r and r*.}
\item{adjusted}{\code{FALSE} if the adjustment was unavailable. The p-value is then from r or LR,
  and a warning says why.}
\item{loglik, loglik.null}{The log-likelihoods of the full and of the null fit.}
\item{converged, singular}{Whether both fits converged, and whether either is singular.}
\item{notes}{What is printed beneath the test.}

For a null hypothesis on the boundary, the value of \code{\link{ellip_bootstrap}}.
}
\examples{
fit <- ellipmix(bp ~ time + group + (time | rat), blood_pressure)
ellip_test(fit, "group")
ellip_test(fit, "groupg4 = groupg2", alternative = "less")

ellip_test(nlme::lme(distance ~ age + Sex, nlme::Orthodont, ~ 1 | Subject), "Sex")
}
