"""Whether the model suits the data, and which groups matter."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import pandas as pd

from ellipmix._errors import EllipmixError, check_choice
from ellipmix._estimates import diagnostics
from ellipmix._fit.base import FitPart, HypothesisText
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


class Diagnostics(FitPart):
    @with_literal_labels
    def diagnostics(self) -> pd.DataFrame:
        """Measure how far each group lies from the model, and how much it weighs in the fit.

        Returns
        -------
        DataFrame
            A row for each independent group: its number of rows, its squared Mahalanobis distance,
            the pvalue of so large a one, and its weight. The weight is 1 under normal errors, and
            falls with the distance under heavy tails.

        Examples
        --------
        >>> m = em.fit("loss ~ air + temp", em.datasets.stackloss(), family="student(4)")
        >>> m.diagnostics().nlargest(2, "distance").round(2)
            rows  distance  pvalue  weight
        20     1     20.08    0.01    0.21
        3      1     11.00    0.03    0.33
        """
        return diagnostics.distances(self._reported)

    @with_literal_labels
    def envelope(
        self, nsim: int = 200, seed: int | None = 1, *, level: float = 0.95
    ) -> pd.DataFrame:
        """Set the groups' distances beside those of samples from the model.

        These are the numbers behind ``plot("qq")``. Many points outside the band speak against the
        family.

        Parameters
        ----------
        nsim : int, default 200
            The number of samples, each of which is refitted.
        seed : int or None, default 1
            Their seed. With None, one is drawn.
        level : float, default 0.95
            The level of the band, at each point by itself.

        Returns
        -------
        DataFrame
            A row for each group, in the order of their normal scores: expected, observed, and the
            band's lower and upper ends.

        Examples
        --------
        >>> m = em.fit("loss ~ air + temp", em.datasets.stackloss())
        >>> m.envelope()[["expected", "observed"]].tail(2).round(1)
            expected  observed
        3        1.4       1.6
        20       1.9       2.3
        """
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
        """Find whether a test rests on one group, by leaving out each in turn.

        Parameters
        ----------
        hypothesis : str or list of str
            The null hypothesis, as for `test`. It may not lie on the boundary.
        alternative : {"two-sided", "greater", "less"}
            For one restriction, how its left side differs from its right if the null is false.
        method : str, default "auto"
            Which test, as for `test`.
        by : str, optional
            Another grouping factor, whose levels are left out instead. Of crossed factors, the
            default is the one written first.

        Returns
        -------
        DataFrame
            A row for each group left out: the statistics, the pvalue, and its change from that of
            all groups.

        Examples
        --------
        >>> m = em.fit("grain ~ variety + nitro + (1|block/variety)", em.datasets.oats())
        >>> m.influence("variety")["pvalue"].round(2).to_dict()
        {'I': 0.13, 'II': 0.61, 'III': 0.51, 'IV': 0.27, 'V': 0.19, 'VI': 0.45}
        """
        null = parse_null(self._solution, hypothesis)
        return influence(null, alternative, method, by)

    @watched
    @with_literal_labels
    def compare_families(self, families: Sequence[str | Family] | None = None) -> pd.DataFrame:
        """Refit the model with other laws of the errors, to see which suits the data.

        Parameters
        ----------
        families : sequence of str or Family, optional
            Those to try beside the fit's own. By default "normal", "student()", "student(4)",
            "power_exponential(0.8)" and "logistic2".

        Returns
        -------
        DataFrame
            A row for each family, the best AIC first: the number of parameters, loglik, aic and
            bic, all by maximum likelihood.

        Examples
        --------
        >>> m = em.fit("distance ~ age + sex + (1|subject)", em.datasets.orthodont())
        >>> m.compare_families(["student(4)"])["aic"].round(1).to_dict()
        {'student(4)': 431.6, 'normal': 444.9}
        """
        return diagnostics.compare_families(self._solution, families)

    def plot(
        self, kind: str = "trajectories", *, x: Any = None, ax: "Axes | None" = None
    ) -> "Axes":
        """Plot the data with the fit, or a check of the model.

        Parameters
        ----------
        kind : {"trajectories", "residuals", "qq", "weights"}
            What to draw. The last two name up to five groups whose distance has a p-value below
            0.05.

            - "trajectories": the data of up to 50 groups, with their fits and the population's. On
              a new figure, a factor for which no colours are left gets panels, and the first is
              returned.
            - "residuals": the conditional ones over their scale, against the fitted values or `x`.
            - "qq": the groups' distances, in the band of `envelope`.
            - "weights": each group's weight against its distance.
        x : str or array_like, optional
            For the first two kinds, the horizontal axis: a column of the model, or a value for each
            row of the data.
        ax : matplotlib.axes.Axes, optional
            Where to draw; by default on a new figure.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on. Save them with ``ax.figure.savefig(path)``.

        Examples
        --------
        >>> m = em.fit("weight ~ time * diet + (time|rat)", em.datasets.bodyweight())
        >>> ax = m.plot()
        >>> ax.get_xlabel(), ax.get_ylabel()
        ('time', 'weight')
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
