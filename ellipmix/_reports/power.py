"""The table of a test's power."""

from typing import TYPE_CHECKING

from ellipmix._reports import estimate_plots
from ellipmix._reports.frame import NotedFrame

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class PowerTable(NotedFrame):
    """A DataFrame by the number of groups: `power`, and its Monte Carlo error `se`."""

    @property
    def needed(self) -> int | None:
        """The number of groups that the `target` needs, if one was given and can be reached."""
        return self.attrs.get("needed")

    def plot(self, ax: "Axes | None" = None) -> "Axes":  # type: ignore[override]
        """The power against the number of groups, with the target."""
        return estimate_plots.power(self, self.attrs.get("target"), ax)
