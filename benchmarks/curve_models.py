"""The curves of the benchmarks: those of Pinheiro and Bates (2000), and simulated ones."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import expit

INDOMETH = "Indometh", "conc ~ SSbiexp(time, A1, lrc1, A2, lrc2)"
SOYBEAN = "Soybean", "weight ~ SSlogis(Time, Asym, xmid, scal)"
ORANGE = "Orange", "circumference ~ SSlogis(age, Asym, xmid, scal)"
THEOPH = "Theoph", "conc ~ SSfol(Dose, Time, lKe, lKa, lCl)"
CO2 = "CO2", "uptake ~ SSasympOff(conc, Asym, lrc, c0)"
DIALYZER = "Dialyzer", "rate ~ SSasympOff(pressure, Asym, lrc, c0)"
WAFER = "Wafer", "current ~ A + B*cos(w*voltage + pi/4)"
OVARY = "Ovary", "follicles ~ A + B*sin(2*pi*w*Time) + C*cos(2*pi*w*Time)"

_PLOTS = {"random": "Asym + xmid + scal ~ 1 | Plot"}
_YEARS = {"parameters": "Asym + xmid + scal ~ factor(Year)"}
_POWER, _FLOW = {"variance": "power(fitted)"}, {"parameters": "Asym + lrc ~ QB"}
_PRESSURE = _FLOW | {"variance": "varPower(form = ~pressure)"}
_PLANTS, _BOTH = {"random": "Asym + lrc ~ 1 | Plant"}, {"parameters": "Asym + lrc ~ Type*Treatment"}

#: By their names in the scripts that nlme installs: the data, the formula and the other arguments.
TEXTBOOK = {
    "fm1Indom.nlme": (*INDOMETH, {"random": "A1 + lrc1 + A2 + lrc2 ~ 1 || Subject"}),
    "fm2Indom.nlme": (*INDOMETH, {"random": "A1 + lrc1 + A2 ~ 1 || Subject"}),
    "fm3Indom.nlme": (*INDOMETH, {"random": "A1 + lrc1 + A2 ~ 1 | Subject"}),
    "fm4Indom.nlme": (*INDOMETH, {"random": "pdBlocked(list(A1 + lrc1 ~ 1, A2 ~ 1)) | Subject"}),
    "fm1Soy.nlme": (*SOYBEAN, _PLOTS),
    "fm2Soy.nlme": (*SOYBEAN, _PLOTS | _POWER),
    "fm3Soy.nlme": (*SOYBEAN, _PLOTS | _POWER | _YEARS),
    "fm4Soy.nlme": (
        *SOYBEAN,
        _POWER | {
            "random": "Asym ~ 1 | Plot",
            "parameters": "Asym ~ factor(Year)*Variety, xmid ~ factor(Year) + Variety, "
            "scal ~ factor(Year)",
        },
    ),
    "fm1Oran.nlme": (*ORANGE, {"random": "Asym + xmid + scal ~ 1 | Tree"}),
    "fm2Oran.nlme": (*ORANGE, {"random": "Asym ~ 1 | Tree"}),
    "fm1Theo.nlme": (*THEOPH, {"random": "lKe + lKa + lCl ~ 1 | Subject"}),
    "fm2Theo.nlme": (*THEOPH, {"random": "lKe + lKa + lCl ~ 1 || Subject"}),
    "fm3Theo.nlme": (*THEOPH, {"random": "lKa + lCl ~ 1 || Subject"}),
    "fm1CO2.nlme": (*CO2, {"random": "Asym + lrc + c0 ~ 1 | Plant"}),
    "fm2CO2.nlme": (*CO2, _PLANTS),
    "fm3CO2.nlme": (*CO2, _PLANTS | {"parameters": "Asym ~ Type*Treatment"}),
    "fm4CO2.nlme": (*CO2, _PLANTS | _BOTH),
    "fm5CO2.nlme": (*CO2, _BOTH | {"random": "Asym ~ 1 | Plant"}),
    "fm2Wafer.nlme": (
        *WAFER,
        {
            "start": {"A": [-4.255, 5.622, 1.258], "B": -0.09555, "w": 4.5679},
            "parameters": "A ~ voltage + I(voltage^2)",
            "random": "list(Wafer = pdDiag(list(A ~ voltage + I(voltage^2), B + w ~ 1)), "
            "Site = pdDiag(list(A ~ voltage + I(voltage^2), B ~ 1)))",
        },
    ),
    "var.nlme": (
        *OVARY,
        {"start": {"A": 12.2, "B": -3.3, "C": -0.86, "w": 1}, "random": "A + B + w ~ 1 || Mare"},
    ),
    "fm1Dial.gnls": (*DIALYZER, _FLOW),
    "fm2Dial.gnls": (*DIALYZER, _PRESSURE),
    "fm3Dial.gnls": (*DIALYZER, _PRESSURE | {"correlation": "corAR1(0.716, form = ~1|Subject)"}),
}  # fmt: skip


def kinetics(dose, t, lke, lka, lcl):
    ke, ka = np.exp(lke), np.exp(lka)
    return dose * ke * ka / np.exp(lcl) * (np.exp(-ke * t) - np.exp(-ka * t)) / (ka - ke)


def log_logistic(dose, bottom, top, ec50, hill):
    with np.errstate(divide="ignore"):
        return bottom + (top - bottom) / (1 + (dose / ec50) ** hill)


@dataclass(frozen=True)
class SelfStarting:
    """A curve on 0 to 1. `truth` has the range of each parameter, on those units of x and y."""

    arguments: str
    curve: Callable[..., np.ndarray]
    truth: dict[str, tuple[float, float]]
    x: np.ndarray


_EVEN, _EARLY = np.linspace(0.05, 1, 10), np.geomspace(0.01, 1, 10)
SELF_STARTING = {
    "SSlogis": SelfStarting(
        "x", lambda x, a, m, s: a * expit((x - m) / s),
        {"Asym": (0.5, 2), "xmid": (0.3, 0.6), "scal": (0.06, 0.15)}, _EVEN,
    ),
    "SSfpl": SelfStarting(
        "x", lambda x, a, b, m, s: a + (b - a) * expit((x - m) / s),
        {"A": (1, 2), "B": (-1, 0.5), "xmid": (0.35, 0.65), "scal": (0.06, 0.13)}, _EVEN,
    ),
    "SSmicmen": SelfStarting(
        "x", lambda x, v, k: v * x / (k + x), {"Vm": (0.5, 2), "K": (0.03, 0.4)}, _EARLY
    ),
    "SSasymp": SelfStarting(
        "x", lambda x, a, r, k: a + (r - a) * np.exp(-np.exp(k) * x),
        {"Asym": (-1, 0.5), "R0": (1, 2), "lrc": (0.8, 2)}, _EVEN,
    ),
    "SSasympOff": SelfStarting(
        "x", lambda x, a, k, c: a * (1 - np.exp(-np.exp(k) * (x - c))),
        {"Asym": (0.5, 2), "lrc": (0.8, 2), "c0": (-0.05, 0.1)}, _EVEN,
    ),
    "SSasympOrig": SelfStarting(
        "x", lambda x, a, k: a * (1 - np.exp(-np.exp(k) * x)),
        {"Asym": (0.5, 2), "lrc": (0.6, 2)}, _EVEN,
    ),
    "SSbiexp": SelfStarting(
        "x", lambda x, a, j, b, k: a * np.exp(-np.exp(j) * x) + b * np.exp(-np.exp(k) * x),
        {"A1": (1, 2), "lrc1": (2.8, 3.5), "A2": (0.6, 1), "lrc2": (0, 0.8)}, _EARLY,
    ),
    "SSfol": SelfStarting(
        "1, x", lambda x, *rates: kinetics(1, x, *rates),
        {"lKe": (0.3, 1), "lKa": (2.5, 3.5), "lCl": (-1, 1)}, _EARLY,
    ),
    "SSgompertz": SelfStarting(
        "x", lambda x, a, b, c: a * np.exp(-b * c**x),
        {"Asym": (0.5, 2), "b2": (2, 8), "b3": (0.001, 0.01)}, _EVEN,
    ),
    "SSweibull": SelfStarting(
        "x", lambda x, a, d, k, p: a - d * np.exp(-np.exp(k) * x**p),
        {"Asym": (1, 2), "Drop": (0.8, 1.5), "lrc": (1.3, 2), "pwr": (1.5, 3)}, _EVEN,
    ),
    "SSloglogistic": SelfStarting(
        "x", log_logistic,
        {"bottom": (0, 0.3), "top": (1, 2), "ec50": (0.01, 0.06), "hill": (0.8, 2)},
        np.r_[0, np.geomspace(0.001, 1, 9)],
    ),
}  # fmt: skip


@dataclass(frozen=True)
class Trial:
    """Two arms of `per_arm` groups that do not differ. `spread` has the random parameters' SDs."""

    formula: str
    curve: Callable[..., np.ndarray]
    x: np.ndarray
    truth: dict[str, float]
    spread: dict[str, float]
    sigma: float
    per_arm: int
    tested: str
    #: The mean as nlme needs it.
    in_r: str

    def draw(self, rng: np.random.Generator, df: float | None) -> pd.DataFrame:
        count = 2 * self.per_arm
        scale = np.sqrt(df / rng.chisquare(df, (count, 1))) if df else np.ones((count, 1))
        own = [
            value + self.spread.get(name, 0) * scale * rng.normal(size=(count, 1))
            for name, value in self.truth.items()
        ]
        y = self.curve(self.x, *own) + self.sigma * scale * rng.normal(size=(count, len(self.x)))
        group = np.repeat(np.arange(count), len(self.x))
        arm = np.where(group < self.per_arm, "a", "b")
        return pd.DataFrame({"id": group, "arm": arm, "x": np.tile(self.x, count), "y": y.ravel()})


TRIALS = {
    "Logistic growth": Trial(
        "SSlogis(x, Asym, xmid, scal)", lambda x, a, m, s: a * expit((x - m) / s),
        np.array([118, 484, 664, 1004, 1231, 1372, 1582.0]),
        {"Asym": 190, "xmid": 720, "scal": 350}, {"Asym": 30}, 8, 5, "Asym",
        "SSlogis(x, Asym, xmid, scal)",
    ),
    "One-compartment kinetics": Trial(
        "SSfol(4.5, x, lKe, lKa, lCl)", lambda x, *rates: kinetics(4.5, x, *rates),
        np.array([0.25, 0.5, 1, 2, 3.5, 5, 7, 9, 12, 24]),
        {"lKe": -2.45, "lKa": 0.45, "lCl": -3.2}, {"lKa": 0.5, "lCl": 0.17}, 0.7, 6, "lCl",
        "SSfol(rep(4.5, length(x)), x, lKe, lKa, lCl)",
    ),
    "Dose-response": Trial(
        "SSloglogistic(x, bottom, top, exp(lec50), hill)",
        lambda x, bottom, top, lec50, hill: log_logistic(x, bottom, top, np.exp(lec50), hill),
        np.r_[0, np.geomspace(0.03, 30, 7)],
        {"bottom": 5, "top": 100, "lec50": 0, "hill": 1.2}, {"top": 8, "lec50": 0.4}, 4, 5, "lec50",
        "bottom + (top - bottom)/(1 + (x/exp(lec50))^hill)",
    ),
}  # fmt: skip
