"""Small data sets for examples. All but the blood pressures are exported from R, with credit."""

from importlib import resources

import pandas as pd

__all__ = [
    "blood_pressure",
    "bodyweight",
    "chicks",
    "oats",
    "orange",
    "orthodont",
    "ovary",
    "puromycin",
    "rabbits",
    "sleep",
    "stackloss",
    "theophylline",
]


def _read(name: str) -> pd.DataFrame:
    with resources.files(__name__).joinpath(f"{name}.csv").open(encoding="utf-8") as file:
        return pd.read_csv(file)


def blood_pressure() -> pd.DataFrame:
    """SIMULATED blood pressures of 35 rats under four doses of halothane: rat, group, time, bp.

    No animal gave these numbers. They are drawn, with normal errors, from the estimates that
    Melo, Ferrari and Patriota report for the study of Crepeau et al. (1985).
    """
    return _read("blood_pressure")


def bodyweight() -> pd.DataFrame:
    """Weights (g) of 16 rats on three diets over 64 days: rat, diet, time, weight.

    Hand and Crowder (1996), by way of `BodyWeight` in R's nlme.
    """
    return _read("bodyweight")


def chicks() -> pd.DataFrame:
    """Weights (g) of 50 chicks on four diets, from day 0 to day 21: chick, diet, day, weight.

    Five chicks were not weighed to the end. Crowder and Hand (1990), by way of `ChickWeight` in R's
    datasets.
    """
    return _read("chicks")


def oats() -> pd.DataFrame:
    """A split-plot trial of three varieties in six blocks: block, variety, nitro, grain.

    Yates (1935), by way of `Oats` in R's nlme.
    """
    return _read("oats")


def orange() -> pd.DataFrame:
    """Trunk girths (mm) of five orange trees by age in days: tree, age, girth.

    Draper and Smith (1998), by way of `Orange` in R's datasets.
    """
    return _read("orange")


def orthodont() -> pd.DataFrame:
    """A skull distance (mm) in 27 children at four ages: subject, sex, age, distance.

    Potthoff and Roy (1964), by way of `Orthodont` in R's nlme.
    """
    return _read("orthodont")


def ovary() -> pd.DataFrame:
    """Daily counts of large follicles in 11 mares: mare, visit, time, s, c, follicles.

    `time` is in cycles, and s and c are the sine and cosine of 2 pi time. Pierson and Ginther
    (1987), by way of `Ovary` in R's nlme.
    """
    return _read("ovary")


def puromycin() -> pd.DataFrame:
    """An enzyme's reaction rate by substrate concentration, in treated cells: conc, rate.

    Treloar (1974), by way of `Puromycin` in R's datasets.
    """
    return _read("puromycin")


def rabbits() -> pd.DataFrame:
    """The rise in blood pressure (mm Hg) of five rabbits: rabbit, treatment, dose, rise.

    Each had six doses (micrograms) of phenylbiguanide, once after saline ("Control") and once after
    the antagonist MDL 72222. Ludbrook (1994), by way of `Rabbit` in R's MASS.
    """
    return _read("rabbits")


def sleep() -> pd.DataFrame:
    """Extra hours of sleep of 10 patients, each under two drugs: patient, drug, extra.

    Cushny and Peebles (1905), as in Student (1908), by way of `sleep` in R's datasets.
    """
    return _read("sleep")


def stackloss() -> pd.DataFrame:
    """21 days of a plant that oxidises ammonia, with known outliers: air, temp, acid, loss.

    Brownlee (1965), by way of `stackloss` in R's datasets.
    """
    return _read("stackloss")


def theophylline() -> pd.DataFrame:
    """Serum concentrations (mg/L) in 12 people after one dose: subject, weight, dose, time, conc.

    The dose is in mg/kg and the time in hours. Robert Upton's data, in Boeckmann, Sheiner and Beal
    (1994), by way of `Theoph` in R's datasets.
    """
    return _read("theophylline")
