\name{ellip_means}
\alias{ellip_means}
\alias{ellip_contrasts}
\alias{plot.ellip_table}
\title{Marginal Means and Their Contrasts}
\description{
Averages of the model's predictions over a reference grid, and contrasts among them, with
small-sample intervals and p-values. Numbers stand at their means unless \code{at} sets them.
}
\usage{
ellip_means(fit, factor = NULL, by = NULL, at = NULL,
            weights = c("equal", "proportional"), slope = NULL,
            scale = c("link", "response"), level = 0.95, adjust = "none",
            method = "auto", parameter = NULL)

ellip_contrasts(fit, factor, kind = "pairwise", by = NULL, reference = NULL, at = NULL,
                weights = c("equal", "proportional"), slope = NULL,
                scale = c("link", "response"), level = 0.95,
                alternative = c("two.sided", "less", "greater"), adjust = NULL,
                method = "auto", parameter = NULL)

\method{plot}{ellip_table}(x, ...)
}
\arguments{
\item{fit}{Any fit that \code{\link{ellip_test}} takes. A curve needs covariates of a parameter.}
\item{factor}{The names of one or more columns. The first varies fastest in the result.}
\item{by}{Columns at each of whose values the means are found, and compared, separately.}
\item{at}{A named list with one or more values for any columns.}
\item{weights}{How other factors are averaged over: equally, or by their share of the data.}
\item{slope}{The name of a number. The rows are then trends in it, and are tested against 0.}
\item{scale}{\code{"response"} undoes a logarithm of the response. Differences become ratios.}
\item{level}{The level of the intervals.}
\item{adjust}{The multiplicity rule within each of \code{by}: \code{"tukey"}, \code{"dunnett"},
  \code{"multivariate"}, \code{"holm"}, \code{"bonferroni"}, \code{"sidak"}, \code{"scheffe"} or
  \code{"none"}. By default the first three serve the first three kinds of contrast.}
\item{method, alternative}{As in \code{\link{ellip_test}}.}
\item{kind}{\code{"pairwise"}, \code{"control"}, \code{"consecutive"}, \code{"polynomial"}, or a
  named list of your own weights. One kind for each of several factors gives differences of
  differences.}
\item{reference}{The control; by default the first level.}
\item{x}{A table with intervals.}
\item{...}{Graphical parameters.}
\item{parameter}{For a curve, the parameter whose means they are, if several have covariates.}
}
\value{
A data frame: the labels, \code{estimate}, \code{std.error}, \code{conf.low} and \code{conf.high},
and for contrasts \code{p.value} and \code{p.value.unadjusted}. What cannot be estimated is
\code{NA}, with a \code{note}.
}
\seealso{\code{\link{ellip_adjust}} for any table of \pkg{emmeans}.}
\examples{
fit <- ellipmix(weight ~ Time * Diet + (Time | Rat), nlme::BodyWeight)
ellip_means(fit, "Diet", slope = "Time")
plot(ellip_contrasts(fit, "Diet", "control", by = "Time", at = list(Time = c(1, 64))))
}
