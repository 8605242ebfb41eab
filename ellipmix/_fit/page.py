"""The analysis as one HTML page."""

import os
from collections.abc import Sequence
from pathlib import Path

from ellipmix._errors import EllipmixError
from ellipmix._fit.base import Fitted, HypothesisText, Names, listed
from ellipmix._means.grid import Request
from ellipmix._means.tables import Options
from ellipmix._means.weights import Kind
from ellipmix._page.analysis import Wanted
from ellipmix._page.document import report
from ellipmix._progress import watched


class Page(Fitted):
    @watched
    def report(
        self,
        path: "str | os.PathLike[str]",
        *,
        tests: Sequence[HypothesisText] | str = (),
        means: Names = None,
        contrasts: Kind | None = "pairwise",
        by: Names = None,
        scale: str = "link",
        method: str = "auto",
    ) -> Path:
        """Write one self-contained HTML page for a colleague, and return its path.

        It has the data read, the model in words, tests with their checks, means, plots, warnings
        and a methods paragraph. By default it tests each term and shows each factor. `tests`, and
        the factor `means` with its kind of `contrasts` and `by`, choose others.
        """
        if by and not means:
            raise EllipmixError("`by` divides the means of a factor. Name that factor in `means`.")
        requests = [Request(listed(means), listed(by))] * bool(means)
        kinds = [(request, contrasts) for request in requests if contrasts]
        wanted = Wanted(
            listed(tests), None, None, requests, kinds, None, Options(method, scale=scale)
        )
        report(self._solution, self._reader, wanted, path)
        return Path(path)
