\name{ellip_bootstrap}
\alias{ellip_bootstrap}
\alias{ellip_calibrate}
\alias{simulate.ellipmix}
\alias{plot.ellip_calibration}
\title{Simulate from a Fit: Responses, the Bootstrap, and the Size of the Tests}
\description{
\code{simulate} draws new responses, with new random effects. \code{ellip_bootstrap} is the
parametric bootstrap test of LR, or of r if it is one-sided. \code{ellip_calibrate} finds how often
each statistic rejects a true hypothesis in your design. All can be interrupted.
}
\usage{
ellip_bootstrap(fit, hypothesis, nsim = 10000, seed = NULL, n_jobs = 1,
                alternative = c("two.sided", "less", "greater"),
                progress = interactive())

ellip_calibrate(fit, hypothesis, nsim = 2000, seed = NULL, n_jobs = 1,
                alternative = c("two.sided", "less", "greater"),
                method = "normalized", params = NULL,
                power_at = NULL, progress = interactive(), methods = NULL, truth = NULL)

\method{simulate}{ellipmix}(object, nsim = 1, seed = NULL, params = NULL, ...,
         re.form = NA, use.u = FALSE)

\method{plot}{ellip_calibration}(x, ...)
}
\arguments{
\item{fit}{Any fit that \code{\link{ellip_test}} takes.}
\item{hypothesis, alternative, method}{As in \code{\link{ellip_test}}.}
\item{nsim}{The number of replicates.}
\item{seed}{A whole number. By default one is drawn from R's generator, so \code{\link{set.seed}}
  governs it. One seed gives one result, whatever \code{n_jobs} is.}
\item{n_jobs}{The number of worker processes; -1 for one on each core.}
\item{progress}{Whether to show a progress bar on long runs.}
\item{params}{Named values that replace estimates, such as \code{c(sigma2 = 4)}. For
  \code{ellip_calibrate} they replace those of the null fit.}
\item{power_at}{Named values, such as \code{c(time = 0.05)}, at which to find the power too.}
\item{methods}{Methods of \code{\link{ellip_test}} whose size is wanted beside that of the five
  statistics, such as \code{c("auto", "kenward-roger")}.}
\item{truth}{Another fit of the same rows, from whose null fit to simulate: what if the simpler
  model is wrong?}
\item{object}{A fit of \code{\link{ellipmix}}.}
\item{re.form, use.u}{\code{re.form = NULL}, or \code{use.u = TRUE}, holds the random effects at
  their predictions, and draws only the residuals. It needs the normal family.}
\item{x}{A calibration.}
\item{...}{Graphical parameters, for \code{plot} only.}
}
\value{
\code{simulate} gives a data frame with a column for each replicate and the attribute \code{seed}.

\code{ellip_bootstrap} gives an \code{htest} that also has the Monte Carlo \code{std.error} of its
p-value, the \code{replicates}, the number that \code{failed}, \code{nsim}, \code{seed},
\code{hypothesis}, \code{loglik.null}, \code{converged} and \code{notes}.

\code{ellip_calibrate} gives a list with a \code{table} of sizes and powers at 1, 5 and 10 percent,
the replicates' \code{p.values}, their relative \code{discrepancy}, and the numbers of replicates
that \code{failed} or in which the adjustment was \code{unavailable}. In its plot, the band is the
pointwise 95 percent range of a test that keeps its size.
}
\examples{
fit <- ellipmix(dist ~ speed, cars[1:12, ], family = "student(4)")
simulate(fit, 2, seed = 1)
ellip_bootstrap(fit, "speed", nsim = 500, seed = 1)
sizes <- ellip_calibrate(fit, "speed", nsim = 500, seed = 1)
sizes
plot(sizes)
}
