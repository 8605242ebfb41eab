\name{predict.ellipmix}
\alias{predict.ellipmix}
\alias{fitted.ellipmix}
\alias{residuals.ellipmix}
\title{Predictions and Residuals}
\description{
Predictions for a group or for the population, with intervals, and three kinds of residual.
}
\usage{
\method{predict}{ellipmix}(object, newdata = NULL, type = c("group", "population"),
        interval = c("none", "confidence", "prediction"), level = 0.95, ...)

\method{fitted}{ellipmix}(object, type = c("group", "population"), ...)

\method{residuals}{ellipmix}(object, type = c("conditional", "marginal", "standardized"), ...)
}
\arguments{
\item{object}{A fit of \code{\link{ellipmix}}.}
\item{newdata}{A data frame; by default, the rows of the fit. A row that misses a value gets
  \code{NA}.}
\item{type}{\code{"group"} adds the predicted random effects, which are zero for a new group and
  where \code{newdata} lacks the grouping. A \code{"conditional"} residual is from that prediction,
  a \code{"marginal"} one from the population's, and a \code{"standardized"} one is the marginal
  residual whitened by its group's scatter matrix.}
\item{interval}{For the mean, or for a new response, whose weight is taken as 1.}
\item{level}{The coverage of the interval.}
\item{...}{Refused, so that an argument such as \code{re.form} is never silently ignored.}
}
\details{
The confidence interval of a linear population mean inverts r*. The other intervals take the scatter
parameters as known, and so are too narrow in small samples.
}
\value{
A named vector; with an interval, a matrix with the columns \code{fit}, \code{lwr} and \code{upr}.
}
\examples{
fit <- ellipmix(bp ~ time + group + (time | rat), blood_pressure)
predict(fit, data.frame(time = 60, group = "g1", rat = c(1, 99)), interval = "prediction")
predict(fit, data.frame(time = 60, group = "g1"), interval = "confidence")
}
