\name{predict.ellipmix}
\alias{predict.ellipmix}
\alias{fitted.ellipmix}
\alias{residuals.ellipmix}
\title{Predictions and Residuals}
\description{
Predictions for a group or for the population, with intervals, and the residuals from them.
}
\usage{
\method{predict}{ellipmix}(object, newdata = NULL, type = c("group", "population"),
        interval = c("none", "confidence", "prediction"), level = 0.95, ...,
        re.form = NULL, random.only = FALSE, allow.new.levels = TRUE,
        se.fit = FALSE, na.action = na.pass)

\method{fitted}{ellipmix}(object, type = c("group", "population"), ...)

\method{residuals}{ellipmix}(object, type = c("conditional", "marginal", "standardized"), ...,
          scaled = FALSE)
}
\arguments{
\item{object}{A fit of \code{\link{ellipmix}}.}
\item{newdata}{A data frame; by default, the rows of the fit.}
\item{type}{\code{"group"} adds the predicted random effects, which are zero for a new group and
  where \code{newdata} lacks the grouping. \pkg{lme4}'s \code{"link"} and \code{"response"} mean the
  same.

  A \code{"conditional"} residual is from that prediction, a \code{"marginal"} one from the
  population's, and a \code{"standardized"} one is the marginal residual whitened by its group's
  scatter matrix. As in \pkg{lme4}, \code{"response"} and \code{"working"} are the conditional ones.
  \code{"pearson"} and \code{"deviance"} weight those so that all have the scale \code{sigma}.}
\item{interval}{For the mean, or for a new response, whose weight is taken as 1.}
\item{level}{The coverage of the interval.}
\item{re.form}{The random effects to add: \code{NULL} for all, \code{NA} or \code{~ 0} for none, or
  some of them, as in \code{~ (1 | block)}.}
\item{random.only}{Whether to give the part of the random effects alone.}
\item{allow.new.levels}{If \code{FALSE}, a group that the fit has not seen is an error.}
\item{se.fit}{Whether to give standard errors too. That of a group's prediction allows for the
  errors of its effects and of the coefficients, and needs the normal family.}
\item{na.action}{What becomes of the rows of \code{newdata} that miss a value; by default \code{NA}.}
\item{scaled}{Whether to divide the residuals by \code{sigma}.}
\item{...}{Refused, so that no argument is ignored.}
}
\details{
The confidence interval of a linear population mean inverts r*. The other intervals, and the standard
errors, take the scatter parameters as known, and so are too narrow in small samples.

A group's id may be a number in one table and a text in the other. There is a warning if an id
differs from a known one only in case, spaces or leading zeros. There is one too if the grouping's
column is absent while \code{type = "group"} is written out, or while another has nearly its name.
}
\value{
A named vector; with an interval, a matrix with the columns \code{fit}, \code{lwr} and \code{upr}.
With \code{se.fit}, a list of that as \code{fit}, and of \code{se.fit}.
}
\examples{
fit <- ellipmix(bp ~ time + group + (time | rat), blood_pressure)
predict(fit, data.frame(time = 60, group = "g1", rat = c(1, 99)), interval = "prediction")
predict(fit, data.frame(time = 60, group = "g1"), interval = "confidence")
head(cbind(fitted(fit), predict(fit, re.form = NA), residuals(fit, "pearson")))
}
