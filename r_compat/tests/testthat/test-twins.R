# Each method against its twin in lme4, argument by argument.

data <- transform(orthodont, w = rep(1:3, 36), z = sin(seq_along(age)))[-c(2, 7), ]
formula <- distance ~ age * sex + (age | subject)
fit <- ellipmix(formula, data, weights = w, offset = z)
peer <- lmer_ml(formula, data, weights = quote(w), offset = quote(z))

test_that("the criteria are lme4's, of either kind, from either kind of fit", {
  restricted <- update(fit, REML = TRUE)
  theirs <- update(peer, REML = TRUE)
  for (reml in c(TRUE, FALSE)) {
    expect_near(logLik(fit, REML = reml), logLik(peer, REML = reml), 1e-5)
    expect_near(logLik(restricted, REML = reml), logLik(theirs, REML = reml), 1e-5)
  }
  expect_near(c(deviance(fit), df.residual(fit)), c(deviance(peer), df.residual(peer)), 1e-5)
  expect_warning(deviance(restricted), "REML's criterion")
  expect_near(extractAIC(restricted, k = 3), extractAIC(peer, k = 3), 1e-5)
  expect_equal(c(lme4::isREML(fit), lme4::isREML(restricted)), c(FALSE, TRUE))
  smaller <- update(restricted, . ~ . - age:sex)
  expect_near(anova(smaller, restricted)$logLik[2], logLik(peer), 1e-5)
})

test_that("residuals, effects and matrices are lme4's", {
  for (type in c("response", "pearson", "deviance", "working")) {
    expect_near(residuals(fit, type, scaled = TRUE), residuals(peer, type, scaled = TRUE), 1e-4)
  }
  variances <- function(model) attr(ranef(model, condVar = TRUE)$subject, "postVar")
  expect_near(variances(fit), variances(peer), 1e-4)
  for (name in c("X", "Z", "y", "mu", "beta", "theta", "offset", "n", "p")) {
    expect_near(lme4::getME(fit, name), as.matrix(lme4::getME(peer, name)), 1e-3)
  }
  expect_equal(lme4::getME(fit, c("lower", "cnms")), lme4::getME(peer, c("lower", "cnms")),
               ignore_attr = TRUE)
  expect_named(model.frame(fit, fixed.only = TRUE), names(model.frame(peer, fixed.only = TRUE)))
  for (only in list(list(fixed.only = TRUE), list(random.only = TRUE))) {
    text <- function(f, model) deparse(formula(do.call(f, c(list(model), only))))
    expect_equal(text(stats::formula, fit), text(stats::formula, peer))
  }
  expect_equal(labels(terms(fit, fixed.only = FALSE)), labels(terms(peer, fixed.only = FALSE)))
  expect_near(summary(fit, correlation = TRUE)$correlation, cov2cor(as.matrix(vcov(peer))), 1e-4)
})

test_that("aliased coefficients come back as NA on request", {
  aliased <- distance ~ age + I(2 * age) + sex + (1 | subject)
  own <- suppressWarnings(ellipmix(aliased, data))
  expected <- fixef(lmer_ml(aliased, data), add.dropped = TRUE)
  expect_equal(fixef(own, add.dropped = TRUE), expected, tolerance = 1e-5)
  expect_equal(is.na(diag(vcov(own, complete = TRUE))), is.na(expected))
})

test_that("groups are counted, and singular fits known, with or without lme4's generics", {
  nested <- ellipmix(yield ~ nitro + (1 | block / variety), oats)
  expect_equal(unname(lme4::ngrps(nested)), c(18, 6))
  expect_equal(ngrps(fit), ngrps(peer))
  flat <- ellipmix(Yield ~ 1 + (1 | Batch), lme4::Dyestuff2)
  expect_equal(c(isSingular(flat), lme4::isSingular(flat)), c(TRUE, TRUE))
  expect_equal(c(isSingular(nested), isSingular(nested, tol = 2)), c(FALSE, TRUE))
  expect_named(ranef(nested, drop = TRUE, whichel = "block")$block, levels(oats$block))
})

test_that("confint() takes lme4's methods", {
  expect_near(confint(fit, "beta_", method = "Wald"), confint(peer, "beta_", method = "Wald"), 1e-4)
  simple <- ellipmix(distance ~ age + (1 | subject), data)
  expected <- confint(lmer_ml(distance ~ age + (1 | subject), data), "age", quiet = TRUE)
  expect_near(confint(simple, "age", method = "profile"), expected, 1e-4)
  expect_equal(rownames(confint(simple, "theta_")), c("var(Intercept|subject)", "sigma2"))
})

test_that("predict() takes lme4's arguments, and lm's offset", {
  plain <- ellipmix(formula, data)
  theirs <- lmer_ml(formula, data)
  new <- data.frame(age = c(9, NA, 13), sex = "Male", subject = "M03", z = 5)
  for (form in list(NULL, NA, ~0, ~ (age | subject))) {
    expect_near(predict(plain, re.form = form), predict(theirs, re.form = form), 1e-4)
  }
  expect_near(predict(plain, random.only = TRUE), predict(theirs, random.only = TRUE), 1e-4)
  intercepts <- predict(plain, new, re.form = ~ (1 | subject), random.only = TRUE)
  expect_near(intercepts[-2], rep(ranef(theirs)$subject["M03", 1], 2), 1e-4)
  expect_named(predict(plain, new, "response", na.action = na.omit), c("1", "3"))
  expect_named(predict(plain, new, na.action = na.exclude), c("1", "2", "3"))
  expect_near(predict(fit, new)[-2] - predict(fit, transform(new, z = 0))[-2], c(5, 5), 1e-10)
  expect_equal(predict(fit, data), fitted(fit))
  expect_refusal(predict(fit, new[-4]), "lacks the variable z")
  expect_refusal(predict(plain, re.form = ~ (1 | sex)), "that the model lacks")
  stranger <- transform(new, subject = "stranger")
  expect_refusal(predict(plain, stranger, allow.new.levels = FALSE), "has not seen")
})

test_that("the standard error of a prediction is that of Henderson's equations", {
  x <- model.matrix(peer)
  both <- cbind(x, as.matrix(lme4::getME(peer, "Z")))
  precision <- crossprod(both * sqrt(data$w)) / sigma(peer)^2
  precision[-(1:4), -(1:4)] <- precision[-(1:4), -(1:4)] + diag(27) %x% solve(VarCorr(peer)$subject)
  expected <- sqrt(rowSums(both %*% solve(precision) * both))
  expect_near(predict(fit, se.fit = TRUE)$se.fit, expected, 1e-4)
  found <- predict(fit, data[1:3, ], re.form = NA, se.fit = TRUE)
  expect_near(found$se.fit, sqrt(diag(x %*% as.matrix(vcov(peer)) %*% t(x)))[1:3], 1e-4)
})

test_that("a group is recognised however R prints its id", {
  ids <- 100000 * as.integer(data$subject)
  spellings <- list(ids, as.integer(ids), factor(ids), factor(as.integer(ids)), paste(ids))
  for (own in spellings[1:4]) {
    numbered <- ellipmix(distance ~ age + (1 | id), cbind(data, id = own))
    for (other in spellings) {
      expect_equal(predict(numbered, cbind(data, id = other)), fitted(numbered))
    }
  }
  # Midnight alone is printed without its hour.
  data$id <- as.POSIXct("2020-01-01", "UTC") + 43200 * as.integer(data$subject)
  timed <- ellipmix(distance ~ age + (1 | id), data)
  midnight <- which(data$subject == "F02")
  expect_equal(predict(timed, data[midnight, ]), fitted(timed)[midnight])
})

test_that("a misspelt grouping, or a misspelt group, is warned of", {
  new <- data.frame(age = 9, sex = "Male", z = 0)
  expect_silent(predict(fit, new))
  expect_warning(predict(fit, new, type = "group"), "no column subject")
  expect_warning(predict(fit, cbind(new, Subject = "M01")), "it has Subject")
  expect_warning(predict(fit, cbind(new, subject = "m01 ")), "the fit has 'M01'")
  expect_silent(predict(fit, cbind(new, subject = "M99")))
})

test_that("simulate() can hold the random effects", {
  held <- as.matrix(simulate(fit, 300, seed = 1, re.form = NULL))
  scaled <- (held - fitted(peer)) * sqrt(data$w) / sigma(peer)
  expect_near(c(mean(scaled), sd(scaled)), 0:1, 0.02)
  expect_lt(max(abs(rowMeans(scaled))), 4 / sqrt(300))
})

test_that("drop1(), add1() and car's Anova() give adjusted tests of lme4's comparisons", {
  for (mean in c(yield ~ nitro + variety, yield ~ 0 + variety + factor(nitro))) {
    model <- update(mean, . ~ . + (1 | block))
    own <- ellipmix(model, oats)
    found <- drop1(own)
    expected <- drop1(lmer_ml(model, oats), test = "Chisq")
    expect_equal(rownames(found), rownames(expected))
    expect_near(c(found$AIC, found$LR[-1]), c(expected$AIC, expected$LRT[-1]), 1e-5)
    expect_near(found[["Pr(>Chisq)"]][-1], anova(own)[["Pr(>Chisq)"]], 1e-6)
  }
  expect_equal(rownames(drop1(fit)), c("<none>", "age:sex"))
  expect_refusal(drop1(fit, ~age), "part of an interaction")
  added <- add1(update(fit, . ~ . - age:sex), ~ . + age:sex)
  expect_near(added[2, "Pr(>Chisq)"], ellip_test(fit, "age:sex")$p.value, 1e-6)

  expect_equal(car::Anova(own, type = "III"), anova(own, type = 3), ignore_attr = "heading")
  expected <- car::Anova(lme4::lmer(yield ~ nitro + variety + (1 | block), oats), test = "F")
  found <- car::Anova(update(own, yield ~ nitro + variety + (1 | block)), test.statistic = "F")
  expect_near(found[c("F value", "Den Df")], expected[c("F", "Df.res")], 1e-3)
})

test_that("tidy() honours broom.mixed's arguments", {
  plain <- tidy(fit, conf.int = TRUE, conf.method = "Wald")
  expect_near(plain[6:7], confint(peer, "beta_", method = "Wald"), 1e-4)
  ratios <- tidy(fit, conf.int = TRUE, conf.method = "Wald", exponentiate = TRUE)
  expect_equal(ratios[c(2, 6, 7)], exp(plain[c(2, 6, 7)]))
  expect_equal(ratios$std.error, plain$std.error * exp(plain$estimate))
  simple <- ellipmix(distance ~ age + (1 | subject), data)
  scatter <- tidy(simple, "ran_pars", conf.int = TRUE, conf.level = 0.9)
  expect_near(scatter[c("conf.low", "conf.high")], confint(simple, scatter$term, 0.9), 1e-10)
  expect_equal(tidy(simple, c("fixed", "ran_pars"))$estimate, unname(coef(simple, full = TRUE)))
  effects <- tidy(fit, "ran_vals", conf.int = TRUE)
  expect_near(effects$std.error, as.data.frame(ranef(peer))$condsd, 1e-4)
})

test_that("emmeans gets the weights and the offset, as from lmer", {
  data$w <- ifelse(data$sex == "Male", 1, 4)
  for (mean in c(distance ~ log(age) + sex + (1 | subject), distance ~ age + sex + (1 | subject))) {
    means <- function(model) {
      grid <- emmeans::emmeans(model, ~1, weights = "proportional", lmer.df = "asymptotic")
      summary(grid)$emmean
    }
    expected <- means(lmer_ml(mean, data, weights = quote(w), offset = quote(z)))
    expect_near(means(ellipmix(mean, data, weights = w, offset = z)), expected, 1e-5)
  }
})

test_that("no method passes over an argument in silence", {
  withr::local_pdf(NULL)
  registered <- getNamespaceInfo("ellipmix", "S3methods")
  generics <- setdiff(registered[registered[, 2] == "ellipmix", 1], c("emm_basis", "recover_data"))
  expect_gt(length(generics), 30)
  for (generic in generics) {
    method <- getFromNamespace(paste0(generic, ".ellipmix"), "ellipmix")
    found <- tryCatch(method(fit, nonsense = TRUE), condition = conditionMessage)
    expect_match(found, "nonsense", info = generic)
  }
  expect_warning(anova(fit, nsim = 10), "`nsim` was ignored")
  expect_warning(plot(fit, "weights", along = "age"), "`along` was ignored")
  expect_warning(plot(fit, "residuals", col = "red"), "`col` is not one")
  expect_refusal(ellipmix(formula, data, control = list()), "no settings")
  expect_refusal(ellipmix(formula, data, method = "REML"), "REML = TRUE")
})

test_that("crossed factors have lme4's effects, scatter and predictions", {
  crossed <- diameter ~ 1 + (1 | plate) + (1 | sample)
  plates <- lme4::Penicillin[-c(1, 20), ]
  own <- ellipmix(crossed, plates)
  theirs <- lmer_ml(crossed, plates)
  expect_near(logLik(own), logLik(theirs), 1e-6)
  expect_equal(ngrps(own), ngrps(theirs))
  for (name in c("plate", "sample")) {
    effects <- lapply(list(own, theirs), function(model) ranef(model, condVar = TRUE)[[name]])
    expect_near(effects[[1]], effects[[2]], 1e-4)
    expect_near(attr(effects[[1]], "postVar"), attr(effects[[2]], "postVar"), 1e-4)
    expect_near(VarCorr(own)[[name]], VarCorr(theirs)[[name]], 1e-4)
  }
  new <- data.frame(plate = c("a", "new", "b"), sample = c("A", "B", "new"))
  for (form in list(NULL, ~ (1 | plate))) {
    expected <- predict(theirs, new, re.form = form, allow.new.levels = TRUE)
    expect_near(predict(own, new, re.form = form), expected, 1e-4)
  }
  expect_near(logLik(as_ellipmix(theirs)), logLik(theirs), 1e-6)
})
