"""Predictions, residuals and random effects."""

from typing import Any

import pandas as pd

from ellipmix._errors import check_choice
from ellipmix._estimates import effects
from ellipmix._fit.base import Fitted
from ellipmix._means import prediction
from ellipmix._progress import watched
from ellipmix._reading import new_data
from ellipmix._reports.literal import with_literal_labels


class Prediction(Fitted):
    @watched
    @with_literal_labels
    def predict(
        self,
        newdata: Any = None,
        kind: str = "group",
        *,
        interval: str | None = None,
        level: float = 0.95,
    ) -> "pd.Series[float] | pd.DataFrame":
        """Predictions; with `interval` "confidence" or "prediction", columns fit, lower, upper.

        The kind "group" adds the predicted random effects, which are zero for a new group and
        where `newdata` has no grouping column; "population" leaves them out. A row that misses a
        value gets NaN. The confidence interval of a linear population mean inverts `test`. Other
        intervals take the scatter parameters as known, and so are too narrow in small samples.
        """
        newdata = new_data(newdata, self._reader)
        table = prediction.predict_data(
            self._solution, self._reader, newdata, kind, interval, level
        )
        return table if interval else table["fit"]

    def fitted(self, kind: str = "group") -> "pd.Series[float]":
        """The predictions for the rows of the fit, at the level "group" or "population"."""
        return prediction.predict(self._solution, None, kind, None, 0.95)["fit"]

    def residuals(self, kind: str = "conditional") -> "pd.Series[float]":
        """y - mu - Z b ("conditional"), y - mu ("marginal"), or that whitened ("standardized")."""
        return effects.residuals(self._reported, kind)

    @with_literal_labels
    def ranef(self, group: str | None = None) -> pd.DataFrame | dict[str, pd.DataFrame]:
        """The predicted random effects; for several groupings, a dict unless `group` picks one."""
        tables = effects.ranef(self._reported)
        if group is None:
            return tables if len(tables) > 1 else next(iter(tables.values()))
        check_choice("grouping", group, tables)
        return tables[group]
