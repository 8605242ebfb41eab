\name{ellip_power}
\alias{ellip_power}
\alias{plot.ellip_power}
\title{The Power of the Next Study}
\description{
Simulates the power of \code{\link{ellip_test}} in a study like the fitted one, with other numbers
of groups. The arms keep their shares.
}
\usage{
ellip_power(fit, hypothesis, groups = NULL, at = NULL, target = NULL, alpha = 0.05,
            alternative = c("two.sided", "less", "greater"), method = "auto",
            nsim = 1000, seed = 1, n_jobs = 1, progress = interactive())

\method{plot}{ellip_power}(x, ...)
}
\arguments{
\item{fit, hypothesis, alternative, method}{As in \code{\link{ellip_test}}.}
\item{groups}{The numbers of groups in all; by default the fit's own and up to twice that.}
\item{at}{Named values that replace estimates, such as the least effect that matters.}
\item{target}{A power, such as 0.8, for which to find the least number of groups.}
\item{alpha}{The level of the test.}
\item{nsim, seed, n_jobs, progress}{As in \code{\link{ellip_bootstrap}}, for each number of groups.}
\item{x}{A table of power.}
\item{...}{Graphical parameters.}
}
\value{
A data frame with \code{groups}, \code{power} and its Monte Carlo \code{std.error}. With a
\code{target}, its attribute \code{needed} is the number that reaches it.
}
\examples{
fit <- ellipmix(distance ~ age + Sex + (1 | Subject), nlme::Orthodont)
ellip_power(fit, "Sex", c(20, 40), at = c(SexFemale = 2), nsim = 200)
}
