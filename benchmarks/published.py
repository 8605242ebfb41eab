"""How many published linear models ellipmix reproduces: those of nlme's book, and of mmrm's tests.

A model counts if its maximum log-likelihood is within 1e-4 of the published one, or higher. Where
nlme reweights by the fitted values, which is no maximisation, the tolerance is 0.05.
The published values are in the folder that ELLIPMIX_REFERENCE names, and the book's data come from
R's nlme. The status is nonzero unless every model counts.

    python benchmarks/published.py
"""

import io
import os
import subprocess
import sys
import warnings
from functools import cache
from pathlib import Path

import pandas as pd

import ellipmix as em

REFERENCE = Path(
    os.environ.get("ELLIPMIX_REFERENCE", Path(__file__).parents[2] / "shared/reference")
)

PIXEL, ORTHODONT = "pixel ~ day + I(day^2)", "distance ~ Sex * I(age - 11)"
WAFER, BY_WAFER = "current ~ voltage + I(voltage^2)", "~ voltage + I(voltage^2) || Wafer/Site"
DIALYZER = "rate ~ (pressure + I(pressure^2) + I(pressure^3) + I(pressure^4)) * QB"
BY_DIALYZER, BY_PRESSURE = "~ pressure + I(pressure^2) | Subject", "varPower(form = ~ pressure)"
RATS = "weight ~ Time * Diet", "~ Time | Rat"
MARES = "follicles ~ sin(2*pi*Time) + cos(2*pi*Time)", "list(Mare = pdDiag(~ sin(2*pi*Time)))"
EXCHANGEABLE, BY_AGE = "corCompSymm(form = ~ 1 | Subject)", "varIdent(form = ~ 1 | age)"
IN_FIELD = "form = ~ latitude + longitude, nugget = TRUE"

#: By their names in the scripts of Pinheiro and Bates: formula, random, correlation and variance.
TEXTBOOK = {
    "fm1Rail.lme": ("travel ~ 1", "~ 1 | Rail"),
    "fm1Stool": ("effort ~ Type", "~ 1 | Subject"),
    "fm3Stool": ("effort ~ Type - 1", "~ 1 | Subject"),
    "fm1Machine": ("score ~ Machine", "~ 1 | Worker"),
    "fm2Machine": ("score ~ Machine", "~ 1 | Worker/Machine"),
    "fm1MachinesU": ("score ~ Machine", "~ 1 | Worker/Machine"),
    "fm3Machine": ("score ~ Machine", "~ Machine - 1 | Worker"),
    "fm1OrthF": ("distance ~ age", "~ 1 | Subject"),
    "fm2OrthF": ("distance ~ age", "~ age | Subject"),
    "fm1Pixel": (PIXEL, "list(Dog = ~ day, Side = ~ 1)"),
    "fm2Pixel": (PIXEL, "~ day | Dog"),
    "fm3Pixel": (PIXEL, "~ 1 | Dog/Side"),
    "fm4Pixel": (f"{PIXEL} + Side", "list(Dog = ~ day, Side = ~ 1)"),
    "fm1Oats": ("yield ~ factor(nitro) * Variety", "~ 1 | Block/Variety"),
    "fm2Oats": ("yield ~ factor(nitro) + Variety", "~ 1 | Block/Variety"),
    "fm3Oats": ("yield ~ factor(nitro)", "~ 1 | Block/Variety"),
    "fm4Oats": ("yield ~ nitro", "~ 1 | Block/Variety"),
    "stool.null": ("effort ~ 1", "~ 1 | Subject"),
    "fm1PBIB": ("response ~ Treatment", "~ 1 | Block"),
    "fm3PBIB": ("response ~ 1", "~ 1 | Block"),
    "fm1Orth.lme": ("distance ~ I(age - 11)", "~ I(age - 11) | Subject"),
    "fm2Orth.lme": (ORTHODONT, "~ I(age - 11) | Subject"),
    "fm3Orth.lme": (ORTHODONT, "~ I(age - 11) | Subject", None, "varIdent(form = ~ 1 | Sex)"),
    "fm2IGF.lme": ("conc ~ age", "list(Lot = pdDiag(~ age))"),
    "fm3IGF.lme": ("conc ~ age", "~ age - 1 | Lot"),
    "fm4OatsB": ("yield ~ nitro", "list(Block = pdCompSymm(~ Variety - 1))"),
    "fm4OatsC": (
        "yield ~ nitro",
        "list(Block = pdBlocked(list(pdIdent(~ 1), pdIdent(~ Variety - 1))))",
    ),
    "fm1Assay": (
        "logDens ~ sample * dilut",
        "list(Block = pdBlocked(list(pdIdent(~ 1), pdIdent(~ sample - 1), pdIdent(~ dilut - 1))))",
    ),
    "fm1Oxide": ("Thickness ~ 1", "~ 1 | Lot/Wafer"),
    "fm2Oxide": ("Thickness ~ 1", "~ 1 | Lot"),
    "fm1Wafer": (WAFER, BY_WAFER),
    "fm2Wafer": (f"{WAFER} + cos(4.5679*voltage) + sin(4.5679*voltage)", BY_WAFER),
    "fm1Dial.lme": (DIALYZER, BY_DIALYZER),
    "fm2Dial.lme": (DIALYZER, BY_DIALYZER, None, BY_PRESSURE),
    "fm3Dial.lme": (DIALYZER, BY_DIALYZER, None, "varPower(form = ~ pressure | QB)"),
    "fm4Dial.lme": (DIALYZER, BY_DIALYZER, None, "varConstPower(form = ~ pressure)"),
    "fm1BW.lme": RATS,
    "fm2BW.lme": (*RATS, None, "varPower()"),
    "fm3BW.lme": (*RATS, "corExp(form = ~ Time)", "varPower()"),
    "fm4BW.lme": (*RATS, "corExp(form = ~ Time, nugget = TRUE)", "varPower()"),
    "fm5BW.lme": (*RATS, "corRatio(form = ~ Time)", "varPower()"),
    "fm6BW.lme": (*RATS, "corSpher(form = ~ Time)", "varPower()"),
    "fm7BW.lme": (*RATS, "corLin(form = ~ Time)", "varPower()"),
    "fm8BW.lme": (*RATS, "corGaus(form = ~ Time)", "varPower()"),
    "fm1Ovar.lme": MARES,
    "fm2Ovar.lme": (*MARES, "corAR1()"),
    "fm3Ovar.lme": (*MARES, "corARMA(q = 2)"),
    "fm4Ovar.lme": (*MARES, "corCAR1(form = ~ Time)"),
    "fm5Ovar.lme": (*MARES, "corARMA(p = 1, q = 1)"),
    "fm1Orth.gls": (ORTHODONT, None, "corSymm(form = ~ 1 | Subject)", BY_AGE),
    "fm2Orth.gls": (ORTHODONT, None, EXCHANGEABLE, BY_AGE),
    "fm3Orth.gls": (ORTHODONT, None, EXCHANGEABLE),
    "fm4Orth.gls": (ORTHODONT, None, EXCHANGEABLE, "varIdent(form = ~ 1 | Sex)"),
    "fm1Dial.gls": (DIALYZER,),
    "fm2Dial.gls": (DIALYZER, None, None, BY_PRESSURE),
    "fm3Dial.gls": (DIALYZER, None, "corAR1(0.771, form = ~ 1 | Subject)", BY_PRESSURE),
    "fm1Wheat2": ("yield ~ variety - 1",),
    "fm2Wheat2": ("yield ~ variety - 1", None, f"corSpher(c(28, 0.2), {IN_FIELD})"),
    "fm3Wheat2": ("yield ~ variety - 1", None, f"corRatio(c(12.5, 0.2), {IN_FIELD})"),
    "fm4Wheat2": ("yield ~ variety", None, f"corRatio(c(12.5, 0.2), {IN_FIELD})"),
}
#: mmrm's structures; those that end in h, and us, have a variance for each visit too.
MMRM = {
    "us": "unstructured",
    "toep": "toeplitz",
    "ad": "antedependence",
    "sp_exp": "exponential",
    "sp_gau": "gaussian",
}


@cache
def book_data(expression: str) -> pd.DataFrame:
    copy = REFERENCE / "data/pbib.csv"
    if expression == "SASmixed::PBIB" and copy.exists():  # Few systems package it.
        return pd.read_csv(copy)
    code = f"""d <- as.data.frame({expression})
        d[] <- lapply(d, function(x) if (is.factor(x)) paste("level", x) else x)
        write.csv(d, row.names = FALSE)"""
    done = subprocess.run(["Rscript", "-e", code], capture_output=True, check=True, text=True)
    return pd.read_csv(io.StringIO(done.stdout))


def textbook_fit(model: str, data: pd.DataFrame) -> em.Fit:
    formula, random, correlation, variance = (*TEXTBOOK[model], None, None, None)[:4]
    return em.fit(formula, data, random, correlation=correlation, variance=variance)


def mmrm_fit(row: pd.Series, data: pd.DataFrame) -> em.Fit:
    """A row of mmrm.csv. With arm / subject, each arm has all the parameters to itself."""
    visits, _, subject = row["over"].replace(",", " +").partition(" | ")
    arm, _, subject = subject.rpartition(" / ")
    kind = row["structure"].removesuffix("h")
    correlation = f"{MMRM.get(kind, kind)}({visits}|{subject}{f', by={arm}' * bool(arm)})"
    strata = [arm] * bool(arm) + [visits] * (kind == "us" or kind != row["structure"])
    variance = f"ident({':'.join(strata)})" if strata else None
    weights = None if pd.isna(row["weights"]) else row["weights"]
    return em.fit(row["mean"], data, correlation=correlation, variance=variance, weights=weights)


def count(title: str, rows: list[tuple[str, em.Fit, float, bool]]) -> bool:
    """Print the models that differ, and how many count. Each row says if nlme reweights."""
    counted = 0
    for name, fit, published, reweighted in rows:
        gain, tolerance = fit.loglik - published, 0.05 if reweighted else 1e-4
        counts = fit.converged and gain > -tolerance
        if abs(gain) > 1e-4 or not counts:
            print(f"  {name}: {fit.loglik:.4f} for {published:.4f}{'' if counts else ', MISSED'}")
        counted += counts
    print(f"{title}: {counted} of {len(rows)}")
    return counted == len(rows)


def main() -> int:
    warnings.simplefilter("ignore", em.EllipmixWarning)
    book = pd.read_csv(REFERENCE / "textbook.csv", keep_default_na=False)
    book = book[book["chapter"] <= 5]  # The others are curves.
    textbook = [
        (r.model, textbook_fit(r.model, book_data(r.data)), r.loglik, "fitted values" in r.needs)
        for r in book.itertuples()
    ]
    fev = pd.read_csv(REFERENCE / "data/fev.csv")
    mmrm = [
        (f"{row['structure']}({row['over']})", mmrm_fit(row, fev), row["loglik"], False)
        for _, row in pd.read_csv(REFERENCE / "mmrm.csv").iterrows()
    ]
    return not all([count("Pinheiro and Bates, lme and gls", textbook), count("mmrm", mmrm)])


if __name__ == "__main__":
    sys.exit(main())
