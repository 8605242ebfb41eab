# Each table is a clean one with one slip put in.

model <- distance ~ age + sex + (1 | subject)
plain <- transform(orthodont, sex = as.character(sex), subject = as.character(subject))
doubted <- function(data, pattern, formula = model) {
  testthat::expect_warning(ellipmix(formula, data), pattern, class = "ellipmix_warning")
}

test_that("R's columns get Python's checks, in R's words, and `trust` overrules them", {
  coded <- transform(plain, distance = replace(distance, 5, -999))
  doubted(coded, "-999.*row 5.*replace it with NA.*trust = 'distance'")
  doubted(coded, "-999", coded$distance ~ coded$age + (1 | coded$subject))
  expect_silent(trusted <- ellipmix(model, coded, trust = "distance"))
  expect_silent(update(trusted, . ~ . - sex, trust = TRUE))
  expect_silent(ellipmix(model, coded, subset = -5))
  expect_refusal(ellipmix(model, coded, trust = "distanc"), "Did you mean 'distance'")

  doubted(transform(plain, sex = replace(sex, 1:4, "male")), "'male'")
  doubted(transform(plain, age = paste0(age, "/03/2021")), "dates or times")
  doubted(rbind(plain, plain), "repeat earlier ones")
  doubted(transform(plain, sex = replace(sex, 1:4, "")), "empty in 4 of 108 rows")
  censored <- transform(plain, age = ifelse(age < 14, "<LOD", distance))
  expect_refusal(ellipmix(model, censored), "limit of detection")
  typed <- transform(plain, distance = replace(distance, 3, "n/a"))
  expect_refusal(ellipmix(model, typed), "'n/a' in row 3")
  ditto <- transform(plain, subject = replace(subject, age > 8, NA))
  expect_refusal(ellipmix(model, ditto), "cells of 'subject' are empty")
})

test_that("the summary says what was understood, and how to write ids that start again", {
  restarted <- transform(orthodont, subject = substring(subject, 2))
  printed <- paste(capture.output(summary(ellipmix(model, restarted))), collapse = " ")
  expect_match(printed, "sex: 2 levels, reference 'Male'; varies within subject")
  expect_match(printed, "write sex:subject")
})

test_that("a doubt stays with the fit, under its tests", {
  fit <- suppressWarnings(ellipmix(model, rbind(plain, plain)))
  expect_output(print(ellip_test(unserialize(serialize(fit, NULL)), "age")), "repeat earlier")
})

test_that("clean data, and what the formula itself takes care of, stay quiet", {
  expect_silent(ellipmix(bp ~ time + group + (1 | rat), blood_pressure))
  expect_silent(ellipmix(weight ~ Time * Diet + (1 | Rat), nlme::BodyWeight))
  expect_silent(ellipmix(len ~ supp * dose, ToothGrowth))
  odd <- transform(plain, day = as.Date("2020-01-01") + age, gap = ifelse(age > 8, NA, Inf))
  odd$both <- cbind(odd$age^2, odd$age^3)
  expect_silent(ellipmix(distance ~ day + is.na(gap) + sex, odd))
  expect_silent(ellipmix(distance ~ both + (1 | subject), odd))
})

test_that("a wide table, and the terms of other packages, get our spelling", {
  wide <- reshape(plain, direction = "wide", idvar = c("subject", "sex"), timevar = "age")
  expect_refusal(ellipmix(model, wide), "looks wide.*pivot_longer")
  expect_refusal(ellipmix(distance ~ sex + us(age | subject), plain), "unstructured")
  expect_refusal(ellipmix(distance ~ sex + Error(subject / age), plain), "as a random term")
  expect_refusal(predict(ellipmix(plain$distance ~ plain$age, plain), plain), "for new rows")
})
