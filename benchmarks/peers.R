# Times lme4 and pbkrtest for speed.py. Prints one line for each job: its name and its seconds.
suppressMessages({
  library(lme4)
  library(pbkrtest)
})
paths <- commandArgs(trailingOnly = TRUE)
small <- read.csv(paths[1], stringsAsFactors = TRUE)

report <- function(name, repeats, job, per = 1) {
  seconds <- replicate(repeats, {
    began <- proc.time()
    suppressMessages(suppressWarnings(job()))
    sum((proc.time() - began)[1:2])
  })
  cat(name, median(seconds) / per, "\n")
}
full <- function(reml) lmer(bp ~ time + group + (time | rat), small, REML = reml)

report("fit", 30, function() full(FALSE))
report("test", 30, function() KRmodcomp(full(TRUE), cbind(0, 0, diag(3))))
larger <- suppressWarnings(full(FALSE))
smaller <- suppressWarnings(lmer(bp ~ time + (time | rat), small, REML = FALSE))
report("bootstrap", 1, function() PBmodcomp(larger, smaller, nsim = 200, seed = 1, cl = 1), 200)
for (j in 2:3) {
  large <- read.csv(paths[j], stringsAsFactors = TRUE)
  job <- function() lmer(y ~ time + x + arm + (time | id), large, REML = FALSE)
  report(c("", "many", "long")[j], 3, job)
}
report("intervals", 3, function() confint(larger, "beta_"))
all_pairs <- function(formula, data, factor) {
  fit <- do.call(lmer, list(formula, data))
  summary(pairs(emmeans::emmeans(fit, factor, lmer.df = "kenward-roger")), infer = TRUE)
}
rats <- read.csv(paths[4], stringsAsFactors = TRUE)
report("diets", 15, function() all_pairs(weight ~ time * diet + (time | rat), rats, "diet"))
trial <- read.csv(paths[5], stringsAsFactors = TRUE)
report("varieties", 5, function() all_pairs(y ~ variety + (1 | block), trial, "variety"))
