\name{ellip_curves}
\alias{ellip_curves}
\alias{ellip_derived}
\title{Curves, and Functions of Their Parameters}
\description{
\code{\link{ellipmix}} fits the models of \code{nls}, \code{gnls} and \code{nlme}, in their
spellings. \code{ellip_derived} gives functions of the parameters, such as a half-life, with
intervals.
}
\usage{
ellip_derived(fit, quantities, level = 0.95,
              alternative = c("two.sided", "less", "greater"), method = "auto")
}
\arguments{
\item{fit}{Any fit that \code{\link{ellip_test}} takes.}
\item{quantities}{Expressions in the names of \code{coef(fit, full = TRUE)}, as texts. Their names,
  if any, label the rows.}
\item{level}{The coverage of the intervals.}
\item{alternative}{With \code{"greater"} an interval has no upper end, and with \code{"less"} no
  lower one.}
\item{method}{Which test to invert: see \code{\link{ellip_test}}.}
}
\section{The curve}{
Parameters may stand in \code{+ - * / ^}, in comparisons, in \code{ifelse}, \code{pmin} and
\code{pmax}, and in \code{exp}, \code{expm1}, \code{log}, \code{log1p}, \code{log2}, \code{log10},
\code{sqrt}, \code{abs}, \code{plogis}, \code{pnorm} and the circular and hyperbolic functions. A part
without parameters, such as \code{(state == "treated")}, may be any R expression.

R's self-starting curves, such as \code{\link{SSlogis}} and \code{\link{SSfol}}, need no
\code{start}. Nor does \code{SSloglogistic(dose, bottom, top, ec50, hill)}, which allows a dose of 0.
}
\section{Covariates of parameters}{
\code{Vm[state]} has the coefficients \code{Vm1}, \code{Vm2} and so on, as in \code{nls}.
\code{parameters = Asym ~ Type} has \code{Asym.(Intercept)} and the others of \code{nlme}, and the
term \code{Asym.Type}, which \code{anova}, \code{drop1} and \code{\link{ellip_test}} test.
\code{\link{ellip_means}} takes the \code{parameter}.

\code{start} may have one value for a parameter, or one for each of its coefficients. Without names
it has a value for every coefficient, in the order of \code{parameters}.
}
\section{Random parameters}{
\code{random = lKa + lCl ~ 1 | Subject} gives each subject its own values. With \code{||} they are
uncorrelated, and \code{Wafer/Site} nests. \pkg{nlme}'s \code{pdDiag}, \code{pdIdent},
\code{pdCompSymm}, \code{pdBlocked} and lists work too, with their grouping from \code{groups}, from
the list's names or from grouped data. So does \code{(Asym | Tree)} in the formula.
\code{random = ~ 1 | Subject} adds an effect to the whole curve.

Random parameters are fitted and tested in a linearisation of the curve at each group's own fit, as
in \code{nlme}. \code{\link{ellip_calibrate}} measures what that costs.
}
\value{
A data frame with \code{quantity}, \code{estimate}, \code{std.error}, \code{conf.low} and
\code{conf.high}. It prints how each interval was made.
}
\examples{
fit <- ellipmix(conc ~ SSfol(Dose, Time, lKe, lKa, lCl), Theoph, lKa + lCl ~ 1 || Subject)
ellip_derived(fit, c(half_life = "log(2) / exp(lKe)"))

enzyme <- ellipmix(rate ~ SSmicmen(conc, Vm, K), Puromycin, parameters = Vm + K ~ state)
anova(enzyme)
ellip_means(enzyme, "state", parameter = "Vm")
plot(enzyme)
}
