\name{ellip_equivalence}
\alias{ellip_equivalence}
\alias{print.ellip_equivalence}
\title{Equivalence and Non-Inferiority}
\description{
Whether a coefficient, or a combination of them, lies between two margins, by two one-sided tests.
With one margin, whether it lies on the good side of that.
}
\usage{
ellip_equivalence(fit, which, margins, level = 0.9, method = "auto")
}
\arguments{
\item{fit, method}{As in \code{\link{ellip_test}}.}
\item{which}{A term of one coefficient, a coefficient, or a combination such as \code{"a - b"}.}
\item{margins}{The lower and the upper margin, of which one may be \code{NA} or infinite. A single
  number is a lower margin if it is negative, and otherwise an upper one.}
\item{level}{The level of the interval. The tests are at half of its complement.}
}
\value{An \code{htest} with \code{p.value}, \code{estimate} and \code{conf.int}.}
\examples{
fit <- ellipmix(log(distance) ~ age + Sex + (1 | Subject), nlme::Orthodont)
ellip_equivalence(fit, "Sex", log(c(0.8, 1.25)))
}
