"""What correlations and variance functions share: a name, and options that follow a column."""

import dataclasses
from typing import Any, ClassVar

from ellipmix._model.space import Parameter


class Spelt:
    """A structure that is written kind(column, option=value)."""

    by: str | None

    #: Its name in a text, and nlme's function for it. A subclass inherits neither: see `_own`.
    _name: ClassVar[str] = ""
    _in_nlme: ClassVar[str] = ""
    #: The fields that a text may set beside `by`, in the order of nlme's arguments.
    _options: ClassVar[tuple[str, ...]] = ()
    #: Whether there are estimates at which some of its parameters cannot be told apart.
    _may_degenerate: ClassVar[bool] = False

    @classmethod
    def _own(cls, attribute: str) -> str:
        """Not inherited: a user's subclass may compute anything."""
        return str(vars(cls).get(attribute, ""))

    @property
    def _kind(self) -> str:
        return self._own("_name") or type(self).__name__

    @property
    def _settings(self) -> dict[str, Any]:
        """The options that differ from their defaults."""
        names = (*self._options, "by")
        return {n: getattr(self, n) for n in names if getattr(self, n) != getattr(type(self), n)}

    def _spelt(self, inside: str | None) -> str:
        parts = [inside] if inside else []
        parts += [f"{name}={value}" for name, value in self._settings.items()]
        return f"{self._kind}({', '.join(parts)})" if parts else self._kind


def in_stratum(parameter: Parameter, stratum: str) -> Parameter:
    """rho becomes rho(drug), and rho(1,2) becomes rho(1,2|drug)."""
    name = parameter.name
    name = f"{name[:-1]}|{stratum})" if name.endswith(")") else f"{name}({stratum})"
    return dataclasses.replace(parameter, name=name)


def runs(sizes: list[int]) -> tuple[slice, ...]:
    """Consecutive slices of these lengths."""
    return tuple(slice(sum(sizes[:j]), sum(sizes[: j + 1])) for j in range(len(sizes)))
