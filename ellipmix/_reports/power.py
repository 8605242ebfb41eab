"""The table of a test's power."""

from typing import TYPE_CHECKING

from ellipmix._reports import estimate_plots
from ellipmix._reports.frame import NotedFrame

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class PowerTable(NotedFrame):
    """The power of a test by the number of groups, from `Fit.power`.

    It is a DataFrame with the columns power and se, the Monte Carlo error.

    Examples
    --------
    >>> m = em.fit("distance ~ age + sex + (1|subject)", em.datasets.orthodont())
    >>> m.power("sex", [20, 40], at={"sex": 1.5}, nsim=50).index.tolist()
    [20, 40]
    """

    @property
    def needed(self) -> int | None:
        """The least number of groups that reaches the `target`.

        Returns
        -------
        int or None
            None if there was no target, or it was not reached. It is subject to the Monte Carlo
            error of the powers.

        Examples
        --------
        >>> m = em.fit("loss ~ air", em.datasets.stackloss())
        >>> table = m.power("air", at={"air": 0.3}, target=0.8, nsim=100)
        >>> bool(table.loc[table.needed, "power"] >= 0.8)
        True
        """
        return self.attrs.get("needed")

    def plot(self, ax: "Axes | None" = None) -> "Axes":  # type: ignore[override]
        """Plot the power against the number of groups, with the target.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw; by default on a new figure.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on. Save them with ``ax.figure.savefig(path)``.

        Examples
        --------
        >>> m = em.fit("distance ~ age + sex + (1|subject)", em.datasets.orthodont())
        >>> ax = m.power("sex", [20, 40], at={"sex": 1.5}, nsim=50).plot()
        """
        return estimate_plots.power(self, self.attrs.get("target"), ax)
