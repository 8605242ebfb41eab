"""Arithmetic on values that carry their first two derivatives."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ellipmix._arrays import Array, Derivatives, outer


@dataclass
class Jet(Derivatives):
    """A value (...), its gradient (..., m) and its Hessian (..., m, m), which broadcast alike."""

    hessian: Array
    __array_ufunc__ = None  # An array on the left then defers to the methods below.

    @classmethod
    def variables(cls, values: Array) -> "Jet":
        """The parameters (B, m) themselves."""
        count = values.shape[1]
        units = np.broadcast_to(np.eye(count), (*values.shape, count))
        return cls(values, units, np.broadcast_to(0.0, (*units.shape, count)))

    @classmethod
    def stack(cls, jets: Sequence["Jet"]) -> "Jet":
        """Jets (B,) as one, (B, len(jets))."""
        return cls(*(np.stack(parts, axis=1) for parts in zip(*map(_parts, jets), strict=True)))

    def __getitem__(self, index: Any) -> "Jet":
        """Index the leading axes, without an ellipsis."""
        return Jet(self.value[index], self.gradient[index], self.hessian[index])

    def through(self, value: Array, first: Array, second: Array) -> "Jet":
        """f of this, given f, f' and f'' at its value."""
        bend = second[..., None, None] * outer(self.gradient, self.gradient)
        return Jet(
            value, first[..., None] * self.gradient, first[..., None, None] * self.hessian + bend
        )

    def exp(self) -> "Jet":
        value = np.exp(self.value)
        return self.through(value, value, value)

    def log(self) -> "Jet":
        """Of the absolute value."""
        return self.through(np.log(np.abs(self.value)), 1 / self.value, -1 / self.value**2)

    def __add__(self, other: "Jet | float") -> "Jet":
        if not isinstance(other, Jet):
            return Jet(self.value + other, self.gradient, self.hessian)
        return Jet(*map(np.add, _parts(self), _parts(other)))

    def __mul__(self, other: "Jet | Array | float") -> "Jet":
        if not isinstance(other, Jet):
            c = np.asarray(other)
            return Jet(
                self.value * c, self.gradient * c[..., None], self.hessian * c[..., None, None]
            )
        left, right = self * other.value, other * self.value
        mixed = outer(self.gradient, other.gradient)
        hessian = left.hessian + right.hessian + mixed + mixed.mT
        return Jet(left.value, left.gradient + right.gradient, hessian)

    def __truediv__(self, other: "Jet") -> "Jet":
        inverse = 1 / other.value
        return self * other.through(inverse, -(inverse**2), 2 * inverse**3)

    def __neg__(self) -> "Jet":
        return self * -1.0

    def __sub__(self, other: "Jet") -> "Jet":
        return self + -other

    def __rsub__(self, other: float) -> "Jet":
        return -self + other

    __radd__ = __add__
    __rmul__ = __mul__


def _parts(jet: Jet) -> tuple[Array, Array, Array]:
    return jet.value, jet.gradient, jet.hessian
