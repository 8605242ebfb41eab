"""One fit as a null hypothesis within another, judged on column spaces and not on names."""

from collections.abc import Iterator

import numpy as np

from ellipmix._analysis.fitted import Fitted
from ellipmix._analysis.nulls import Null, restriction_to_span
from ellipmix._arrays import Array
from ellipmix._errors import EllipmixError
from ellipmix._inference.simulation import Truth
from ellipmix._inputs import spans
from ellipmix._inputs.columns import Factor
from ellipmix._inputs.expression import Nonlinear
from ellipmix._inputs.regression import RegressionDesign
from ellipmix._model.correlation import AR1, CAR1, CompoundSymmetry, Unstructured
from ellipmix._model.families import Normal
from ellipmix._model.model import Model
from ellipmix._model.residual import VarianceTerm
from ellipmix._model.space import Restriction

#: One linear restriction: its row (p,) and its value. None marks a null that needs the bootstrap.
Row = tuple[Array, float] | None


def nested_null(one: Fitted, other: Fitted) -> Null:
    """The smaller of two fits, as a hypothesis about the larger."""
    smaller, larger = sorted((one, other), key=lambda fitted: len(fitted.space))
    small, large = smaller.design, larger.design
    if not isinstance(small, RegressionDesign) or not isinstance(large, RegressionDesign):
        raise EllipmixError("The nesting of general models cannot be judged. Use test() instead.")
    _check_comparable(smaller, larger)
    rows = [*_mean(small, larger), *_effects(small, large), *_correlation(small, large)]
    rows += _variances(small, large)
    df = len(larger.space) - len(smaller.space)
    if df == 0:
        raise EllipmixError("The two fits are the same model, so there is nothing to test.")
    text = f"{_described(small)}, within {_described(large)}"
    linear = [row for row in rows if row is not None]
    if len(linear) < len(rows):
        model = Model(larger.model.family, small.structure, smaller.model.blocks)
        free = Restriction.none(len(smaller.space))
        return Null(larger, text, df, free, Truth(model, smaller.estimate.theta))
    matrix, values = (np.array(part)[None] for part in zip(*linear, strict=True))
    return Null(larger, text, df, Restriction(matrix, values))


def _described(design: RegressionDesign) -> str:
    formula, *others = design.labels.call.values()
    return f"{formula} [{', '.join(others)}]" if others else formula


def _not_nested(reason: str) -> EllipmixError:
    return EllipmixError(
        f"The models are not nested: {reason}. Compare them by AIC or, if the smaller is a "
        "special case in another spelling, state that as a hypothesis in test()."
    )


def _check_comparable(smaller: Fitted, larger: Fitted) -> None:
    a, b = smaller.design, larger.design
    same_rows = a.index.equals(b.index) or a.labels.omitted == b.labels.omitted == 0
    if not (np.array_equal(a.y, b.y) and same_rows):
        raise EllipmixError(
            f"The fits have different rows or responses ({len(a.y)} and {len(b.y)} rows). Fit both "
            "to one table, without the rows in which either model misses a value."
        )
    families = smaller.model.family, larger.model.family
    if families[0] != families[1] and not (smaller.estimated_df and larger.estimated_df):
        raise _not_nested(f"their families are {families[0]} and {families[1]}")
    if not isinstance(families[1], Normal) and not a.groups.has_groups_of(b.groups):
        raise EllipmixError(
            "The models are not nested: outside the normal family a group's rows are dependent "
            f"even when uncorrelated. Fit the smaller model with groups={b.group_name!r}."
        )


def _mean(small: RegressionDesign, larger: Fitted) -> Iterator[Row]:
    large = larger.design
    assert isinstance(large, RegressionDesign)
    if isinstance(small.mean, Nonlinear) or isinstance(large.mean, Nonlinear):
        texts = {"".join(getattr(design.mean, "text", "").split()) for design in (small, large)}
        if len(texts) > 1 or not np.array_equal(small.rows.matrix, large.rows.matrix):
            raise EllipmixError(
                "The nesting of nonlinear means cannot be judged. State the smaller model as a "
                "hypothesis on the larger one, with test()."
            )
        return
    columns, moved = small.rows.matrix[:, small.kept], small.rows.offset - large.rows.offset
    if not spans.spans(large.rows.matrix, np.column_stack([columns, moved])):
        raise _not_nested("the fixed effects of the smaller do not lie within the larger's")
    restriction = restriction_to_span(larger, columns, small.rows.offset)
    yield from zip(restriction.matrix[0], restriction.values[0], strict=True)


def _effects(small: RegressionDesign, large: RegressionDesign) -> Iterator[Row]:
    """Where Z0 = Z1 A, the smaller model allows the matrices A Delta0 A' alone."""
    embedded: list[list[Array]] = [[] for _ in large.random]
    for term in small.random:
        for maps, other, working in zip(
            embedded, large.random, large.structure.effects, strict=True
        ):
            if term.factor.has_groups_of(other.factor) and spans.spans(other.matrix, term.matrix):
                maps.append(np.linalg.lstsq(working.design, np.linalg.qr(term.matrix).Q)[0])
                break
        else:
            raise _not_nested(f"the larger lacks some random effects of {term.group}")
    for maps, working in zip(embedded, large.structure.effects, strict=True):
        cone = working.cone
        if sum(a.shape[1] for a in maps) < cone.order:
            yield None
            continue
        allowed = [
            cone.pack(np.outer(a[:, i], a[:, j]) + np.outer(a[:, j], a[:, i]))
            for a in maps
            for i, j in zip(*np.tril_indices(a.shape[1]), strict=True)
        ]
        for entries in spans.complement(np.array(allowed).T):
            row = np.zeros(len(large.names))
            row[cone.entries] = entries
            yield row, 0.0


def _correlation(small: RegressionDesign, large: RegressionDesign) -> Iterator[Row]:
    inner, outer = (design.structure.residual.correlation for design in (small, large))
    if outer is None:
        if inner is not None:
            raise _not_nested("only the smaller has a correlation")
        return
    units = np.eye(len(large.names))[outer.place]
    if inner is None:
        if type(outer.structure) not in (AR1, CAR1, CompoundSymmetry, Unstructured):
            raise EllipmixError(f"State where {outer.structure} means independence, with test().")
        interior = large.structure.space.lower[outer.place] < 0
        yield from (
            (row, 0.0) if inside else None for row, inside in zip(units, interior, strict=True)
        )
        return
    kinds, same_places = (
        (type(inner.structure), type(outer.structure)),
        np.array_equal(inner.x, outer.x),
    )
    if not Factor.of(inner.groups).has_groups_of(Factor.of(outer.groups)):
        raise _not_nested("their correlations are within different groups")
    if kinds == (CompoundSymmetry, Unstructured):
        yield from ((row, 0.0) for row in spans.complement(np.ones((len(units), 1))) @ units)
    elif kinds in ((AR1, Unstructured), (CAR1, Unstructured)):
        if not Factor.of(inner.x).has_groups_of(Factor.of(outer.x)):
            raise _not_nested("their correlations are over different visits")
        yield from [None] * (len(units) > 1)
    elif kinds[0] is not kinds[1] or not same_places:
        raise _not_nested(f"their correlations are {inner.structure} and {outer.structure}")


def _variances(small: RegressionDesign, large: RegressionDesign) -> Iterator[Row]:
    left = list(large.structure.residual.variances)
    for term in small.structure.residual.variances:
        twin = next((j for j, other in enumerate(left) if _same_variance(term, other)), None)
        if twin is None:
            raise _not_nested(f"only the smaller has the variance function {term.structure}")
        del left[twin]
    first = large.structure.residual.sigma2 + 1
    for term in left:
        start = large.structure.other_start[term.place.start - first : term.place.stop - first]
        x = term.x if len(term.x) else np.ones(1)
        if np.ptp(term.structure.log_sd(start[None], x[None])) > 1e-12:
            raise _not_nested(f"{term.structure} does not include a constant variance")
        yield from zip(np.eye(len(large.names))[term.place], start, strict=True)


def _same_variance(one: VarianceTerm, other: VarianceTerm) -> bool:
    if type(one.structure) is not type(other.structure):
        return False
    if one.structure.categorical:
        return Factor.of(one.x).has_groups_of(Factor.of(other.x))
    return np.array_equal(one.x, other.x)
