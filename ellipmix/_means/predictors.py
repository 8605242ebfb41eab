"""Whose means are meant: the response's, or those of one of a curve's parameters."""

from collections.abc import Sequence

from ellipmix._design.reader import ModelColumns
from ellipmix._errors import EllipmixError, listing
from ellipmix._formulas.mean import MeanFormula, Predictor
from ellipmix._formulas.tokens import split


def chosen_predictor(
    mean: MeanFormula,
    columns: ModelColumns,
    factors: Sequence[str],
    slope: str | None,
    parameter: str | None,
) -> tuple[Predictor, list[str]]:
    """The predictor, and the factors without its name, for they may be written lCl.arm."""
    known = {own.parameter: own for own in mean.predictors}
    if "" in known:
        if parameter is not None:
            raise EllipmixError("`parameter` is for a curve of fit_nonlinear(). Leave it out.")
        return known[""], list(factors)
    plain, named = [], {parameter} - {None}
    for written in factors:
        prefixes = (own for own in known if str(written).startswith(f"{own}."))
        prefix = None if written in columns.names else max(prefixes, key=len, default=None)
        plain.append(written[len(prefix) + 1 :] if prefix else written)
        named |= {prefix} - {None}
    if not named:
        wanted = {
            part for name in (*plain, slope) if name for _, part in split(str(name), ":", "*")
        }
        named = {name for name, own in known.items() if wanted & _read_by(own, columns)} or {*known}
    if len(named) > 1:
        raise EllipmixError(
            f"This bears on the parameters {listing(n for n in known if n in named)}. Choose one, "
            f"as in parameter={next(n for n in known if n in named)!r}."
        )
    if (name := named.pop()) not in known:
        raise EllipmixError(
            f"{name} is not a parameter with covariates, so it has no means. Choose one of "
            f"{listing(known)}, or use confint()."
        )
    return known[str(name)], plain


def _read_by(predictor: Predictor, columns: ModelColumns) -> set[str]:
    return {name for own in predictor.variables for name in (own, *columns.reads[own])}
