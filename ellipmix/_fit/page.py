"""The analysis as one HTML page."""

import os
from collections.abc import Sequence
from pathlib import Path

from ellipmix._errors import EllipmixError
from ellipmix._fit.base import FitPart, HypothesisText, Names, listed
from ellipmix._means.grid import Request
from ellipmix._means.tables import Options
from ellipmix._means.weights import Kind
from ellipmix._page.analysis import Wanted
from ellipmix._page.document import report
from ellipmix._progress import watched


class Page(FitPart):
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
        """Write the analysis as one self-contained HTML page, for a colleague.

        It has the data read, the model in words, tests with their checks, means, plots, warnings
        and a methods paragraph. It plots the data and lists their labels, so share it as you would
        them.

        Parameters
        ----------
        path : str or path
            The file to write.
        tests : str or sequence, optional
            Hypotheses, each as for `test`; by default each term, as by `anova`.
        means : str or list of str, optional
            The factor whose means are shown; by default each factor.
        contrasts : str, list of str, dict or None, default "pairwise"
            The kind of contrasts of the factor `means`, as for `Fit.contrasts`. None for none.
        by : str or list of str, optional
            Columns that divide the rows of `means`.
        scale : {"link", "response"}
            "response" undoes a logarithm in the means and contrasts.
        method : str, default "auto"
            Which test, as for `test`.

        Returns
        -------
        pathlib.Path
            The file.

        Examples
        --------
        >>> m = em.fit("distance ~ age + sex + (1|subject)", em.datasets.orthodont())
        >>> m.report("children.html", tests="sex", means="sex").name
        'children.html'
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
