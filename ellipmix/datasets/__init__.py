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
    """SIMULATED blood pressures of 35 rats under four doses of halothane.

    No animal gave these numbers. They are drawn, with normal errors, from the estimates that Melo,
    Ferrari and Patriota report for the study of Crepeau et al. (1985).

    Returns
    -------
    DataFrame
        The columns rat, group, time and bp.

    Examples
    --------
    >>> em.datasets.blood_pressure().head(2)
       rat group  time    bp
    0    1    g1     5  45.0
    1    1    g1    10  41.3
    """
    return _read("blood_pressure")


def bodyweight() -> pd.DataFrame:
    """Weights of 16 rats on three diets over 64 days.

    Hand and Crowder (1996), by way of ``BodyWeight`` in R's nlme.

    Returns
    -------
    DataFrame
        The columns rat, diet, time (days) and weight (g).

    Examples
    --------
    >>> em.datasets.bodyweight().head(2)
       rat diet  time  weight
    0    1   d1     1     240
    1    1   d1     8     250
    """
    return _read("bodyweight")


def chicks() -> pd.DataFrame:
    """Weights of 50 chicks on four diets, from day 0 to day 21.

    Five chicks were not weighed to the end. Crowder and Hand (1990), by way of ``ChickWeight`` in
    R's datasets.

    Returns
    -------
    DataFrame
        The columns chick, diet, day and weight (g).

    Examples
    --------
    >>> em.datasets.chicks().head(2)
       chick diet  day  weight
    0      1   d1    0      42
    1      1   d1    2      51
    """
    return _read("chicks")


def oats() -> pd.DataFrame:
    """A split-plot trial of three varieties of oats in six blocks.

    Yates (1935), by way of ``Oats`` in R's nlme.

    Returns
    -------
    DataFrame
        The columns block, variety, nitro (the dose of nitrogen) and grain (the yield).

    Examples
    --------
    >>> em.datasets.oats().head(2)
      block  variety  nitro  grain
    0     I  Victory    0.0    111
    1     I  Victory    0.2    130
    """
    return _read("oats")


def orange() -> pd.DataFrame:
    """Trunk girths of five orange trees as they age.

    Draper and Smith (1998), by way of ``Orange`` in R's datasets.

    Returns
    -------
    DataFrame
        The columns tree, age (days) and girth (mm).

    Examples
    --------
    >>> em.datasets.orange().head(2)
       tree  age  girth
    0     1  118     30
    1     1  484     58
    """
    return _read("orange")


def orthodont() -> pd.DataFrame:
    """A skull distance in 27 children at four ages.

    Potthoff and Roy (1964), by way of ``Orthodont`` in R's nlme.

    Returns
    -------
    DataFrame
        The columns subject, sex, age (years) and distance (mm).

    Examples
    --------
    >>> em.datasets.orthodont().head(2)
      subject   sex  age  distance
    0     M01  Male    8      26.0
    1     M01  Male   10      25.0
    """
    return _read("orthodont")


def ovary() -> pd.DataFrame:
    """Daily counts of large follicles in 11 mares.

    Pierson and Ginther (1987), by way of ``Ovary`` in R's nlme.

    Returns
    -------
    DataFrame
        The columns mare, visit, time (cycles), s and c (the sine and cosine of 2 pi time), and
        follicles.

    Examples
    --------
    >>> em.datasets.ovary().head(2).round(2)
       mare  visit  time     s     c  follicles
    0     1      1 -0.14 -0.76  0.65         20
    1     1      2 -0.09 -0.54  0.84         15
    """
    return _read("ovary")


def puromycin() -> pd.DataFrame:
    """An enzyme's reaction rate by substrate concentration, in treated cells.

    Treloar (1974), by way of ``Puromycin`` in R's datasets.

    Returns
    -------
    DataFrame
        The columns conc and rate.

    Examples
    --------
    >>> em.datasets.puromycin().head(2)
       conc  rate
    0  0.02    76
    1  0.02    47
    """
    return _read("puromycin")


def rabbits() -> pd.DataFrame:
    """The rise in blood pressure of five rabbits, at six doses of phenylbiguanide.

    Each had the doses once after saline ("Control") and once after the antagonist MDL 72222.
    Ludbrook (1994), by way of ``Rabbit`` in R's MASS.

    Returns
    -------
    DataFrame
        The columns rabbit, treatment, dose (micrograms) and rise (mm Hg).

    Examples
    --------
    >>> em.datasets.rabbits().head(2)
      rabbit treatment   dose  rise
    0     R1   Control   6.25   0.5
    1     R1   Control  12.50   4.5
    """
    return _read("rabbits")


def sleep() -> pd.DataFrame:
    """Extra hours of sleep of 10 patients, each under two drugs.

    Cushny and Peebles (1905), as in Student (1908), by way of ``sleep`` in R's datasets.

    Returns
    -------
    DataFrame
        The columns patient, drug and extra (hours).

    Examples
    --------
    >>> em.datasets.sleep().head(2)
       patient drug  extra
    0        1    A    0.7
    1        2    A   -1.6
    """
    return _read("sleep")


def stackloss() -> pd.DataFrame:
    """21 days of a plant that oxidises ammonia, with known outliers.

    Brownlee (1965), by way of ``stackloss`` in R's datasets.

    Returns
    -------
    DataFrame
        The columns air, temp, acid and loss.

    Examples
    --------
    >>> em.datasets.stackloss().head(2)
       air  temp  acid  loss
    0   80    27    89    42
    1   80    27    88    37
    """
    return _read("stackloss")


def theophylline() -> pd.DataFrame:
    """Serum concentrations of theophylline in 12 people after one dose.

    Robert Upton's data, in Boeckmann, Sheiner and Beal (1994), by way of ``Theoph`` in R's
    datasets.

    Returns
    -------
    DataFrame
        The columns subject, weight (kg), dose (mg/kg), time (hours) and conc (mg/L).

    Examples
    --------
    >>> em.datasets.theophylline().head(2)
       subject  weight  dose  time  conc
    0        1    79.6  4.02  0.00  0.74
    1        1    79.6  4.02  0.25  2.84
    """
    return _read("theophylline")
