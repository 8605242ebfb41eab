"""Whether the model suits the data, and which groups matter."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import pandas as pd

from ellipmix._errors import EllipmixError, check_choice
from ellipmix._estimates import diagnostics
from ellipmix._fit.base import Fitted, HypothesisText
from ellipmix._model.family import Family
from ellipmix._plots import curves
from ellipmix._progress import watched
from ellipmix._reports import drawing
from ellipmix._reports.literal import with_literal_labels
from ellipmix._tests.influence import influence
from ellipmix._tests.nulls import parse_null
from ellipmix._tests.resampling import make_plan

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Diagnostics(Fitted):
    @with_literal_labels
    def diagnostics(self) -> pd.DataFrame:
        """Each group's squared Mahalanobis distance, the chance of a larger one, and its weight."""
        return diagnostics.distances(self._reported)

    @with_literal_labels
    def envelope(
        self, nsim: int = 200, seed: int | None = 1, *, level: float = 0.95
    ) -> pd.DataFrame:
        """The distances as sorted normal scores, with a pointwise band from `nsim` refits."""
        return diagnostics.envelope(self._reported, make_plan(nsim, seed), level)

    @watched
    def influence(
        self,
        hypothesis: HypothesisText,
        alternative: str = "two-sided",
        method: str = "auto",
        *,
        by: str | None = None,
    ) -> pd.DataFrame:
        """The test with each group left out in turn, and the `change` in its p-value.

        `by` names another grouping factor, whose levels are left out instead. Of crossed factors,
        the default is the one written first.
        """
        null = parse_null(self._solution, hypothesis)
        return influence(null, alternative, method, by)

    @watched
    @with_literal_labels
    def compare_families(self, families: Sequence[str | Family] | None = None) -> pd.DataFrame:
        """The log-likelihood, AIC and BIC of this model in its own and other families."""
        return diagnostics.compare_families(self._solution, families)

    def plot(
        self, kind: str = "trajectories", *, x: Any = None, ax: "Axes | None" = None
    ) -> "Axes":
        """Draw on `ax`, or on a new figure, and return the axes.

        "trajectories": the data of up to 50 groups, with their fits and the population's. On a
        new figure, a factor for which no colours are left gets panels, and the first is returned.
        "residuals": the conditional ones over their scale, against the fitted values or `x`.
        "qq": the groups' distances, in the band of `envelope()`.
        "weights": each group's weight against its distance.

        `x` names a column of the model, or has a value for each row of the data. The last two
        plots name up to five groups whose distance has a p-value below 0.05.
        """
        check_choice("kind of plot", kind, ("trajectories", "residuals", "qq", "weights"))
        if kind == "trajectories":
            data = curves.trajectories(self._reported, self._reader, x, panels=ax is None)
            return drawing.trajectories(data, ax)
        if kind == "residuals":
            return drawing.residuals(curves.residual_points(self._reported, self._reader, x), ax)
        if x is not None:
            raise EllipmixError(f"The {kind} plot has a point for each group. Leave `x` out.")
        if kind == "qq":
            return drawing.qq(self.envelope(level=0.95), 0.95, ax)
        return drawing.weights(self.diagnostics(), str(self._solution.model.family), ax)
