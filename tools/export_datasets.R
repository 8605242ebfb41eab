# Writes the public data sets of ellipmix.datasets from R's own copies.
# From the top of the repository: Rscript tools/export_datasets.R

save <- function(name, ...) {
  path <- file.path("ellipmix", "datasets", paste0(name, ".csv"))
  write.csv(data.frame(...), path, row.names = FALSE, quote = FALSE)
}
label <- function(x) as.character(x)

with(nlme::BodyWeight, save(
  "bodyweight",
  rat = label(Rat), diet = paste0("d", Diet), time = Time, weight = weight
))
with(nlme::Orthodont, save(
  "orthodont",
  subject = label(Subject), sex = Sex, age = age, distance = distance
))
with(nlme::Oats, save(
  "oats",
  block = label(Block), variety = Variety, nitro = nitro, grain = yield
))
with(nlme::Ovary, save(
  "ovary",
  mare = label(Mare), visit = ave(Time, label(Mare), FUN = seq_along), time = Time,
  s = sin(2 * pi * Time), c = cos(2 * pi * Time), follicles = follicles
))
with(datasets::stackloss, save(
  "stackloss",
  air = Air.Flow, temp = Water.Temp, acid = Acid.Conc., loss = stack.loss
))
with(subset(datasets::Puromycin, state == "treated"), save("puromycin", conc = conc, rate = rate))
with(datasets::Orange, save("orange", tree = label(Tree), age = age, girth = circumference))
with(datasets::Theoph, save(
  "theophylline",
  subject = label(Subject), weight = Wt, dose = Dose, time = Time, conc = conc
))
with(MASS::Rabbit, save(
  "rabbits",
  rabbit = Animal, treatment = Treatment, dose = Dose, rise = BPchange
))
with(datasets::ChickWeight, save(
  "chicks",
  chick = label(Chick), diet = paste0("d", Diet), day = Time, weight = weight
))
with(datasets::sleep, save("sleep", patient = label(ID), drug = LETTERS[group], extra = extra))
