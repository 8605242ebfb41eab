"""The result of a validation."""

from dataclasses import dataclass

import pandas as pd

from ellipmix._errors import listing
from ellipmix._reports.report import Part, Result, note_parts, number

_HIGHER = {
    "neither": "neither, they are equal",
    "ellipmix": "ellipmix, since R's own search ended lower",
    "R": "R, so the ellipmix fit is NOT the maximum",
}


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Validation(Result):
    """One model as ellipmix and R fit it, from `validate`. Its truth value is `ok`.

    Attributes
    ----------
    ok : bool
        Whether every row of `table` agrees.
    higher : {"ellipmix", "R", "neither"}
        Which side found the higher likelihood.
    engine, package : str
        R's function, such as "lme", and its package with the version.
    hypothesis : str or None
        The hypothesis of the row LR; None if there is no such row.
    table : DataFrame
        A row for each quantity, with the columns ellipmix, R, difference, tolerance and ok.
    notes : tuple of str
        What happened in R's searches, and the notes of the fit.

    Examples
    --------
    >>> m = em.fit("distance ~ age + sex + (1|subject)", em.datasets.orthodont())
    >>> found = em.rbridge.validate(m)
    >>> found.ok, found.engine, found.higher
    (True, 'lme', 'neither')
    """

    ok: bool
    higher: str
    engine: str
    package: str
    hypothesis: str | None
    table: pd.DataFrame
    notes: tuple[str, ...]

    def __bool__(self) -> bool:
        return self.ok

    def to_frame(self) -> pd.DataFrame:
        """Give the comparison as a tidy table.

        Returns
        -------
        DataFrame
            `table`, with its index as the column quantity.

        Examples
        --------
        >>> m = em.fit("distance ~ age + sex + (1|subject)", em.datasets.orthodont())
        >>> list(em.rbridge.validate(m).to_frame())
        ['quantity', 'ellipmix', 'R', 'difference', 'tolerance', 'ok']
        """
        return self.table.reset_index()

    def _parts(self) -> list[Part]:
        table = self.table.rename_axis(None)
        columns = {
            "ellipmix": table["ellipmix"].map(lambda value: number(value, 6) or "unavailable"),
            self.engine: table["R"].map(lambda value: number(value, 6) or "unavailable"),
            "": table["ok"].map({True: "ok", False: "DIFFERS"}),
        }
        verdict = "the fits agree"
        if not self.ok:
            verdict = f"the fits DIFFER in {listing(table.index[~table['ok']], 6)}"
        return [
            f"ellipmix against R's {self.engine} ({self.package}), by maximum likelihood",
            *([f"Hypothesis of LR: {self.hypothesis}"] if self.hypothesis else []),
            "",
            pd.DataFrame(columns),
            "",
            f"Higher likelihood: {_HIGHER[self.higher]}",
            f"Verdict: {verdict}",
            *note_parts(self.notes),
        ]
