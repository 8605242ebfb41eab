# Times one fit for speed.py: Rscript structured_peer.R DATA CODE. Prints seconds and log-likelihood.
suppressMessages({
  library(lme4)
  library(nlme)
})
arguments <- commandArgs(trailingOnly = TRUE)
d <- read.csv(arguments[1])
seconds <- numeric()
while (length(seconds) < 7 && sum(seconds) < 10) {
  seconds <- c(seconds, sum(system.time(fit <- eval(str2lang(arguments[2])))[1:2]))
}
cat(median(seconds), format(c(logLik(fit)), digits = 15))
