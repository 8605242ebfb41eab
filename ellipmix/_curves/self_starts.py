"""Curves that need no starting values. The first ten have the names and parameters of R's.

A new one is a subclass, with an entry in SELF_STARTS. The parameters in which it is linear are
found by least squares, so it lists candidates only for the others. Where a curve has a mirror
image, the candidates or `ordered` choose the usual one.
"""

from abc import ABC, abstractmethod

import numpy as np

from ellipmix._arrays import Array


class SelfStart(ABC):
    #: Its arguments, in order: the inputs, and then the parameters.
    inputs: tuple[str, ...] = ("input",)
    parameters: tuple[str, ...]
    formula: str
    #: A parameter that enters only as the factor exp(-parameter), so least squares finds it too.
    divisor: str | None = None
    #: Two parameters of which the first is the greater, by convention.
    ordered: tuple[str, ...] = ()

    @abstractmethod
    def candidates(self, x: Array) -> dict[str, Array]:
        """Values to try in all combinations, given the distinct values x of the last input."""

    def reshaped(self, values: dict[str, Array]) -> dict[str, Array]:
        """The parameters, for a curve whose candidates are easier to give in other terms."""
        return values


def _places(x: Array) -> Array:
    """Within the data, and a little beyond."""
    within = np.quantile(x, np.linspace(0, 1, 17))
    return np.append(within, [x[0] - np.ptp(x) / 4, x[-1] + np.ptp(x) / 4])


def _lengths(x: Array, count: int = 16) -> Array:
    """From below the shortest step between the data to several times their range."""
    return np.geomspace(max(np.diff(x).min() / 3, np.ptp(x) / 1e4), 3 * np.ptp(x), count)


def _sizes(x: Array, count: int = 24) -> Array:
    """From below the least positive x to beyond the greatest."""
    sizes = np.abs(x[x != 0])
    return np.geomspace(sizes.min() / 3, 5 * sizes.max(), count)


def _either_sign(values: Array) -> Array:
    return np.append(values, -values)


class SSlogis(SelfStart):
    parameters = ("Asym", "xmid", "scal")
    formula = "Asym * plogis((input - xmid) / scal)"

    def candidates(self, x: Array) -> dict[str, Array]:
        return {"xmid": _places(x), "scal": _either_sign(_lengths(x, 10))}


class SSfpl(SelfStart):
    parameters = ("A", "B", "xmid", "scal")
    formula = "A + (B - A) * plogis((input - xmid) / scal)"

    def candidates(self, x: Array) -> dict[str, Array]:
        return {"xmid": _places(x), "scal": _lengths(x)}


class SSmicmen(SelfStart):
    parameters = ("Vm", "K")
    formula = "Vm * input / (K + input)"

    def candidates(self, x: Array) -> dict[str, Array]:
        return {"K": _sizes(x)}


class SSasymp(SelfStart):
    parameters = ("Asym", "R0", "lrc")
    formula = "Asym + (R0 - Asym) * exp(-exp(lrc) * input)"

    def candidates(self, x: Array) -> dict[str, Array]:
        return {"lrc": -np.log(_lengths(x, 32))}


class SSasympOff(SelfStart):
    parameters = ("Asym", "lrc", "c0")
    formula = "Asym * (1 - exp(-exp(lrc) * (input - c0)))"

    def candidates(self, x: Array) -> dict[str, Array]:
        before = x[0] - _lengths(x, 10)
        return {"lrc": -np.log(_lengths(x)), "c0": np.append(_places(x), before)}


class SSasympOrig(SelfStart):
    parameters = ("Asym", "lrc")
    formula = "Asym * (1 - exp(-exp(lrc) * input))"

    def candidates(self, x: Array) -> dict[str, Array]:
        return {"lrc": -np.log(_sizes(x))}


class SSbiexp(SelfStart):
    parameters = ("A1", "lrc1", "A2", "lrc2")
    formula = "A1 * exp(-exp(lrc1) * input) + A2 * exp(-exp(lrc2) * input)"
    ordered = ("lrc1", "lrc2")

    def candidates(self, x: Array) -> dict[str, Array]:
        return dict.fromkeys(self.ordered, -np.log(_lengths(x, 24)))


class SSfol(SelfStart):
    inputs = ("Dose", "input")
    parameters = ("lKe", "lKa", "lCl")
    formula = (
        "Dose * exp(lKe) * exp(lKa) / exp(lCl) / (exp(lKa) - exp(lKe))"
        " * (exp(-exp(lKe) * input) - exp(-exp(lKa) * input))"
    )
    ordered, divisor = ("lKa", "lKe"), "lCl"

    def candidates(self, x: Array) -> dict[str, Array]:
        return dict.fromkeys(self.ordered, -np.log(_sizes(x, 18)))


class SSgompertz(SelfStart):
    inputs = ("x",)
    parameters = ("Asym", "b2", "b3")
    formula = "Asym * exp(-b2 * b3^x)"

    def candidates(self, x: Array) -> dict[str, Array]:
        return {"steepest": _places(x), "length": _either_sign(_lengths(x, 10))}

    def reshaped(self, values: dict[str, Array]) -> dict[str, Array]:
        length = values["length"]
        return {"b2": np.exp(values["steepest"] / length), "b3": np.exp(-1 / length)}


class SSweibull(SelfStart):
    inputs = ("x",)
    parameters = ("Asym", "Drop", "lrc", "pwr")
    formula = "Asym - Drop * exp(-exp(lrc) * x^pwr)"

    def candidates(self, x: Array) -> dict[str, Array]:
        return {"scale": np.append(_sizes(x, 12), _places(x)), "pwr": np.geomspace(0.4, 12, 11)}

    def reshaped(self, values: dict[str, Array]) -> dict[str, Array]:
        return {"lrc": -values["pwr"] * np.log(values["scale"]), "pwr": values["pwr"]}


class SSloglogistic(SelfStart):
    """From a dose of zero it falls from `top` if hill > 0, and rises from `bottom` if hill < 0."""

    inputs = ("dose",)
    parameters = ("bottom", "top", "ec50", "hill")
    formula = "bottom + (top - bottom) * plogis(-hill * log(dose / ec50))"
    ordered = ("top", "bottom")

    def candidates(self, x: Array) -> dict[str, Array]:
        return {"ec50": _sizes(x), "hill": _either_sign(np.geomspace(0.4, 6, 7))}


SELF_STARTS: dict[str, SelfStart] = {
    type(curve).__name__: curve
    for curve in (
        SSlogis(), SSfpl(), SSmicmen(), SSasymp(), SSasympOff(), SSasympOrig(), SSbiexp(), SSfol(),
        SSgompertz(), SSweibull(), SSloglogistic(),
    )
}  # fmt: skip
