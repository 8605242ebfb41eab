\name{blood_pressure}
\alias{blood_pressure}
\docType{data}
\title{Simulated Blood Pressures of Rats}
\description{
Simulated blood pressures of 35 rats under four doses of halothane. No animal gave these numbers.
}
\usage{
blood_pressure
}
\format{
A data frame with a row for each measurement: the \code{rat}, its dose \code{group}, the \code{time}
in minutes and the blood pressure \code{bp}.
}
\source{
Drawn, with normal errors, from the estimates that Melo, Ferrari and Patriota report for the study
of Crepeau et al. (1985).
}
\examples{
head(blood_pressure)
}
\keyword{datasets}
