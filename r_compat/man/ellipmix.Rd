\name{ellipmix}
\alias{ellipmix}
\alias{update.ellipmix}
\title{Fit an Elliptical Mixed or Nonlinear Model}
\description{
Fits a linear or nonlinear model for independent groups by maximum likelihood. The responses of
group \eqn{i} follow an elliptical distribution with the scatter matrix
\eqn{Z_i \Delta Z_i' + \sigma^2 S_i R_i S_i}{Z Delta Z' + sigma^2 S R S}, where \eqn{R_i}{R} comes
from \code{correlation} and the diagonal \eqn{S_i}{S} from \code{variance} and \code{weights}.
}
\usage{
ellipmix(formula, data = NULL, random = NULL, family = "normal", start = NULL,
         correlation = NULL, variance = NULL, groups = NULL, weights, subset,
         na.action, contrasts = NULL, REML = FALSE, offset, trust = NULL,
         parameters = NULL, bounds = NULL, ...)

\method{update}{ellipmix}(object, formula., ..., evaluate = TRUE)
}
\arguments{
\item{formula}{A formula as for \code{\link{lm}}, with random terms as in \pkg{lme4} if wanted:
  \code{(time | rat)}, \code{(time || rat)}, \code{(1 | block/plot)}. With \code{start} or a
  self-starting curve, a nonlinear mean as for \code{\link{nls}}: see \link{ellip_curves}.}
\item{data}{A data frame or a list. Other variables come from the formula's environment.}
\item{random}{Random effects as in \pkg{nlme}: \code{~ time | rat}, \code{~ 1 | block/plot} or
  \code{list(block = ~ 1, plot = ~ 1)}. Groupings may be nested. In the normal family they may
  also be crossed, as in \code{(1 | subject) + (1 | item)}. A named list may hold
  \code{pdDiag}, \code{pdIdent}, \code{pdCompSymm} and \code{pdBlocked}. For a curve's parameters,
  \code{Asym + xmid ~ 1 | tree}.}
\item{family}{One of \code{"normal"}, \code{"student(df)"}, \code{"cauchy"},
  \code{"power_exponential(shape)"}, \code{"contaminated_normal(fraction, inflation)"},
  \code{"logistic1"}, \code{"logistic2"}, \code{"pearson2(exponent)"} and
  \code{"pearson7(exponent, scale)"}, with numbers in the parentheses. \code{"student()"} estimates
  the degrees of freedom, and the tests then hold them fixed.}
\item{start}{Named starting values of a curve's parameters, or of their coefficients.}
\item{parameters}{The covariates of a curve's parameters, as \code{Asym + lrc ~ arm} or a list of
  such formulas. It is \code{fixed} in \code{nlme}, and \code{params} in \code{gnls}.}
\item{bounds}{The open ranges of a curve's coefficients, as \code{list(K = c(0, Inf))}.}
\item{correlation}{A text such as \code{"ar1(visit)"}, \code{"car1(time)"}, \code{"cs"},
  \code{"unstructured(visit)"}, \code{"toeplitz(visit)"}, \code{"antedependence(visit)"},
  \code{"arma(visit, p = 1, q = 1)"} or \code{"exponential(x + y)"}. It holds within the innermost
  grouping, or within the one after a bar, as in \code{"ar1(visit|subject)"}. Or one of \pkg{nlme}'s
  objects, such as \code{corAR1(form = ~ visit | subject)}.}
\item{variance}{Any of \code{"ident(sex)"}, \code{"power(x)"}, \code{"exp(x)"},
  \code{"const_power(x)"}, \code{"fixed(x)"}, \code{"power(fitted)"} and \code{"exp(fitted)"}. Or one
  of \pkg{nlme}'s objects, such as \code{varIdent(form = ~ 1 | sex)}.}
\item{groups}{The independent groups, as \code{~ subject} or \code{"subject"}, where no random term
  names them.}
\item{weights}{Known precisions, as in \code{\link{lm}}. They must be positive.}
\item{subset}{An expression in the data that chooses the rows to use.}
\item{na.action}{What becomes of incomplete rows. By default they are left out, and counted.
  \code{na.exclude} also pads predictions and residuals with \code{NA}.}
\item{contrasts}{A named list with the coding of some factors, as in \code{\link{lm}}.}
\item{offset}{A known part of the mean, as an expression in the data.}
\item{REML}{For a normal linear model, whether to report the estimates, predictions and
  log-likelihood of REML, as \pkg{lme4} does by default. The tests are the same either way.}
\item{trust}{The names of columns that are right as they stand, or \code{TRUE} for all. Other
  columns of the model are checked for slips, such as -999, dates or numbers as text, empty text,
  \code{Control} beside \code{control}, and rows pasted twice.}
\item{object}{A fit.}
\item{formula.}{The new formula, in which a dot stands for the same side of the old one.}
\item{...}{For \code{update}, the arguments to change; \code{NULL} removes one. \code{ellipmix}
  refuses any other argument, with our spelling if there is one.}
\item{evaluate}{Whether to fit, or to return the call.}
}
\details{
\code{update} keeps the values of the arguments that it does not change, wherever it is called. It
looks for \code{data} again only where the fit was made, and in the same session, so that it finds a
column added since. It warns if the model's own columns have changed there.

Errors raised on purpose have the class \code{ellipmix_error}, and warnings
\code{ellipmix_warning}. Those that come from Python keep their words, so they say \code{test()}
for \code{\link{ellip_test}} and \code{bootstrap()} for \code{\link{ellip_bootstrap}}.
}
\value{
An object of class \code{ellipmix}. Its components are private: use
\code{\link{summary.ellipmix}} and the other methods. It holds no Python object, so it can be saved
with \code{\link{saveRDS}} and used in another session. Like a \code{glm}, it holds all of
\code{data}. If a later test finds a higher mode of the
likelihood, it warns, and the fit and its copies move to that mode.
}
\seealso{
\code{\link{ellip_test}}, \code{\link{anova.ellipmix}}, \code{\link{confint.ellipmix}},
\code{\link{predict.ellipmix}}, \code{\link{plot.ellipmix}}, \code{\link{ellip_setup}}.
}
\examples{
fit <- ellipmix(bp ~ time + group, blood_pressure, random = ~ time | rat, family = "student(4)")
summary(fit)
ellip_test(fit, "group")
update(fit, . ~ . - group, family = "normal")

ellipmix(rate ~ Vm * conc / (K + conc), Puromycin, start = c(Vm = 200, K = 0.05),
         subset = state == "treated")
}
