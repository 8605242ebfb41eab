\name{model.frame.ellipmix}
\alias{model.frame.ellipmix}
\alias{model.matrix.ellipmix}
\alias{formula.ellipmix}
\alias{terms.ellipmix}
\alias{weights.ellipmix}
\alias{getME.ellipmix}
\title{The Formula, the Data and the Matrices of a Fit}
\description{
The parts of the model, as \pkg{lme4} gives them. \code{nlme::getData} has the data as they were
given, with every row and column.
}
\usage{
\method{formula}{ellipmix}(x, ..., fixed.only = FALSE, random.only = FALSE, env = NULL)

\method{terms}{ellipmix}(x, ..., fixed.only = !random.only, random.only = FALSE)

\method{model.frame}{ellipmix}(formula, ..., fixed.only = FALSE)

\method{model.matrix}{ellipmix}(object, ..., type = c("fixed", "random"))

\method{weights}{ellipmix}(object, ..., type = "prior")
}
\arguments{
\item{x, formula, object}{A fit of \code{\link{ellipmix}}.}
\item{fixed.only, random.only}{Whether to keep only the fixed part, or only the random terms.}
\item{env}{Passed by \code{\link{as.formula}}. A formula keeps its own environment.}
\item{type}{The matrix of the coefficients, without aliased columns, or the dense matrix of all
  random effects. The only weights are the \code{"prior"} ones.}
\item{...}{Any other argument is refused or warned of.}
}
\details{
\code{lme4::isREML} works too, and so does \code{lme4::getME} with the names \code{X}, \code{Z},
\code{y}, \code{mu}, \code{offset}, \code{beta}, \code{fixef}, \code{sigma}, \code{theta},
\code{lower}, \code{flist}, \code{cnms}, \code{N}, \code{n}, \code{p} and \code{is_REML}.
}
\value{
A formula, its terms, a data frame, a matrix, and a vector. As for \code{\link{lm}}, the weights are
\code{NULL} if none were given.
}
\examples{
fit <- ellipmix(bp ~ time + group, blood_pressure, random = ~ time | rat)
formula(fit, random.only = TRUE)
labels(terms(fit))
head(model.frame(fit))
head(model.matrix(fit))
weights(fit)
}
