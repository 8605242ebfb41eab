\name{as_ellipmix}
\alias{as_ellipmix}
\title{Convert a Fit of Another Package}
\description{
Refits a model of \pkg{lme4}, \pkg{nlme}, \code{lm} or \code{nls} with \code{\link{ellipmix}}, so that \code{anova},
\code{confint}, \code{drop1} and every other method give adjusted results without retyping it.
}
\usage{
as_ellipmix(fit, family = NULL, REML = NULL)
}
\arguments{
\item{fit}{Any fit that \code{\link{ellip_test}} takes.}
\item{family}{The family in which to refit it, as in \code{\link{ellipmix}}; by default the normal.}
\item{REML}{Whether to report the estimates of REML. By default as \code{fit} does, if the family is
  the normal. The tests are the same either way.}
}
\details{
The model as read must reproduce the log-likelihood of \code{fit} at its own estimates, or it is
refused. \code{getCall} shows the call of \code{ellipmix} that was written for it.

No call can be written if the data of transformed variables are gone, or if \code{ellipmix} has no
spelling for the structure. The result then has all tests and intervals, and refuses \code{update},
\code{add1} and predictions for new data.
}
\value{
An object of class \code{ellipmix}.
}
\examples{
fit <- as_ellipmix(nlme::lme(distance ~ age + Sex, nlme::Orthodont, ~ 1 | Subject))
getCall(fit)
drop1(fit)
confint(fit, "Sex")
}
