"""One fit as a null hypothesis within another, judged on column spaces and not on names."""

from collections.abc import Iterator

import numpy as np

from ellipmix import _spans
from ellipmix._arrays import Array
from ellipmix._data.columns import Factor
from ellipmix._design.regression import RegressionDesign, regression_of
from ellipmix._errors import EllipmixError
from ellipmix._estimates.solution import Solution
from ellipmix._inference.simulation import Truth
from ellipmix._model.families import have_one_density, is_normal
from ellipmix._model.model import Model
from ellipmix._model.residual_terms import SpecialCase, variances_within
from ellipmix._model.space import Restriction
from ellipmix._tests.nested_curves import NoImitation, curve_restriction
from ellipmix._tests.nested_effects import NotNested, effect_rows
from ellipmix._tests.nulls import Null, restriction_to_span

#: One linear restriction: its row (p,) and its value. None marks a null that needs the bootstrap.
Row = tuple[Array, float] | None


def nested_null(one: Solution, other: Solution) -> Null:
    """The smaller of two fits, as a hypothesis about the larger."""
    smaller, larger = sorted((one, other), key=lambda solution: len(solution.space))
    refusal = "The nesting of general models cannot be judged. Use test() instead."
    small, large = (regression_of(each.design, refusal) for each in (smaller, larger))
    _check_comparable(smaller, larger)
    rows = list(_mean(smaller, small, larger, large))
    inner, outer = large.beside(small), large.frozen
    rows += [*_effects(inner, outer), *_correlation(inner, outer), *_variances(inner, outer)]
    df = len(larger.space) - len(smaller.space)
    if df == 0:
        raise EllipmixError("The two fits are the same model, so there is nothing to test.")
    text = f"{small.labels.described}, within {large.labels.described}"
    linear = [row for row in rows if row is not None]
    if len(linear) < len(rows):
        model = Model(larger.model.family, small.structure, smaller.model.blocks)
        free = Restriction.none(len(smaller.space))
        return Null(larger, text, df, free, Truth(model, smaller.estimate.theta))
    matrix, values = (np.array(part)[None] for part in zip(*linear, strict=True))
    return Null(larger, text, df, Restriction(matrix, values))


def _not_nested(reason: str) -> EllipmixError:
    return EllipmixError(
        f"The models are not nested: {reason}. Compare them by AIC or, if the smaller is a "
        "special case in another spelling, state that as a hypothesis in test()."
    )


def _check_comparable(smaller: Solution, larger: Solution) -> None:
    a, b = smaller.design, larger.design
    if not a.has_rows_of(b) and a.labels.response != b.labels.response:
        raise EllipmixError(
            f"The fits have different responses, {a.labels.response} and {b.labels.response}, so "
            "neither their likelihoods nor their AICs can be compared. Give both the same one."
        )
    if not a.has_rows_of(b):
        raise EllipmixError(
            f"The fits have different rows or responses ({len(a.y)} and {len(b.y)} rows). Fit both "
            "to one table, without the rows in which either model misses a value."
        )
    families = smaller.model.family, larger.model.family
    both_estimated = smaller.estimated_df and larger.estimated_df
    if not (both_estimated or have_one_density(*families, larger.model.sizes)):
        raise _not_nested(f"their families are {families[0]} and {families[1]}")
    if not is_normal(families[1]) and not a.groups.has_groups_of(b.groups):
        raise EllipmixError(
            "The models are not nested: outside the normal family a group's rows are dependent "
            f"even when uncorrelated. Fit the smaller model with groups={b.group_name!r}."
        )


def _mean(
    smaller: Solution, small: RegressionDesign, larger: Solution, large: RegressionDesign
) -> Iterator[Row]:
    if small.mean.is_linear and large.mean.is_linear:
        columns, moved = small.rows.matrix[:, small.kept], small.rows.offset - large.rows.offset
        if not _spans.spans(large.rows.matrix, np.column_stack([columns, moved])):
            raise _not_nested("the fixed effects of the smaller do not lie within the larger's")
        restriction: Restriction | None = restriction_to_span(larger, columns, small.rows.offset)
    else:
        try:
            restriction = curve_restriction(smaller, small, larger, large)
        except NoImitation:
            raise _not_nested("the larger curve was not found to contain the smaller") from None
    if restriction is None:
        yield None
    else:
        yield from zip(restriction.matrix[0], restriction.values[0], strict=True)


def _effects(small: RegressionDesign, large: RegressionDesign) -> Iterator[Row]:
    try:
        yield from (None if row is None else (row, 0.0) for row in effect_rows(small, large))
    except NotNested as lacking:
        raise _not_nested(f"the larger lacks some random effects of {lacking}") from None


def _correlation(small: RegressionDesign, large: RegressionDesign) -> Iterator[Row]:
    inner, outer = (design.structure.residual.correlation for design in (small, large))
    if outer is None:
        if inner is not None:
            raise _not_nested("only the smaller has a correlation")
        return
    if inner is None:
        if (case := outer.independence()) is None:
            raise EllipmixError(f"State where {outer.structure} means independence, with test().")
    elif not Factor.of(inner.groups).has_groups_of(Factor.of(outer.groups)):
        raise _not_nested("their correlations are within different groups")
    elif (case := outer.special_case(inner)) is None:
        raise _not_nested(
            f"their correlations are {inner.structure} and {outer.structure}, and the first is "
            "not known to be a special case of the second"
        )
    yield from _rows(case, outer.place, large)


def _variances(small: RegressionDesign, large: RegressionDesign) -> Iterator[Row]:
    left, unmatched = list(large.structure.residual.variances), []
    for term in small.structure.residual.variances:
        twin = next((j for j, other in enumerate(left) if term.is_like(other)), None)
        if twin is None:
            unmatched.append(term)
        else:
            del left[twin]
    if unmatched:
        case = variances_within(unmatched, left, len(large.y)) if left else None
        if case is None:
            raise _not_nested(
                f"only the smaller has the variance function {unmatched[0].structure}"
            )
        yield from _rows(case, np.r_[tuple(term.place for term in left)], large)
        return
    for term in left:
        if (case := term.constancy()) is None:
            raise _not_nested(f"{term.structure} does not include a constant variance")
        yield from _rows(case, term.place, large)


def _rows(case: SpecialCase, place: slice | Array, large: RegressionDesign) -> Iterator[Row]:
    yield from zip(case.rows @ np.eye(len(large.names))[place], case.values, strict=True)
    if not case.regular:
        yield None
