"""Predictions, residuals and random effects."""

from typing import Any

import pandas as pd

from ellipmix._errors import check_choice
from ellipmix._estimates import effects
from ellipmix._fit.base import FitPart
from ellipmix._means import prediction
from ellipmix._progress import watched
from ellipmix._reading import new_data
from ellipmix._reports.literal import with_literal_labels


class Prediction(FitPart):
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
        """Predict the response, for the rows of the fit or for new ones.

        Parameters
        ----------
        newdata : DataFrame, dict or path, optional
            The rows to predict; by default those of the fit. A row that misses a value gets NaN.
        kind : {"group", "population"}
            "group" adds the predicted random effects, which are zero for a new group and where
            `newdata` has no grouping column. "population" leaves them out.
        interval : {"confidence", "prediction"}, optional
            An interval for the mean, or for one more response.
        level : float, default 0.95
            The level of the interval.

        Returns
        -------
        Series or DataFrame
            The predictions; with an `interval`, the columns fit, lower and upper.

        Notes
        -----
        Only the confidence interval of a linear population mean inverts `test`. The others take the
        scatter parameters as known, so they are too narrow in small samples. Predictions use the
        random effects, and not the correlation of the residuals.

        Examples
        --------
        >>> m = em.fit("distance ~ age + sex + (1|subject)", em.datasets.orthodont())
        >>> girls = {"age": [8, 14], "sex": ["Female", "Female"]}
        >>> m.predict(girls, "population", interval="confidence").round(1)
            fit  lower  upper
        0  20.7   19.4   21.9
        1  24.6   23.4   25.9
        """
        newdata = new_data(newdata, self._reader)
        table = prediction.predict_data(
            self._solution, self._reader, newdata, kind, interval, level
        )
        return table if interval else table["fit"]

    def fitted(self, kind: str = "group") -> "pd.Series[float]":
        """Give the predictions for the rows of the fit.

        Parameters
        ----------
        kind : {"group", "population"}
            With the predicted random effects, or without.

        Returns
        -------
        Series
            With the index of the data.

        Examples
        --------
        >>> m = em.fit("distance ~ age + sex + (1|subject)", em.datasets.orthodont())
        >>> m.fitted().head(4).round(1).tolist()
        [25.4, 26.7, 28.0, 29.3]
        """
        return prediction.predict(self._solution, None, kind, None, 0.95)["fit"]

    def residuals(self, kind: str = "conditional") -> "pd.Series[float]":
        """Give what the model leaves unexplained in each row.

        Parameters
        ----------
        kind : {"conditional", "marginal", "standardized"}
            The response less its group's fit; less the population's fit; or the latter whitened, so
            that under the model the rows are uncorrelated and have a scatter of 1.

        Returns
        -------
        Series
            With the index of the data.

        Examples
        --------
        >>> m = em.fit("distance ~ age + sex + (1|subject)", em.datasets.orthodont())
        >>> m.residuals().head(4).round(1).tolist()
        [0.6, -1.7, 1.0, 1.7]
        """
        return effects.residuals(self._reported, kind)

    @with_literal_labels
    def ranef(self, group: str | None = None) -> pd.DataFrame | dict[str, pd.DataFrame]:
        """Predict the random effects: how each level departs from the population.

        Parameters
        ----------
        group : str, optional
            One of the grouping factors.

        Returns
        -------
        DataFrame or dict of DataFrame
            A row for each level and a column for each effect. For several groupings, a dict of such
            tables unless `group` picks one.

        Examples
        --------
        >>> m = em.fit("grain ~ variety + nitro + (1|block/variety)", em.datasets.oats())
        >>> m.ranef("block")["Intercept"].round(1).to_dict()
        {'I': 25.4, 'II': 2.7, 'III': -6.5, 'IV': -4.7, 'V': -10.6, 'VI': -6.3}
        """
        tables = effects.ranef(self._reported)
        if group is None:
            return tables if len(tables) > 1 else next(iter(tables.values()))
        check_choice("grouping", group, tables)
        return tables[group]
