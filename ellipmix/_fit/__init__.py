"""The fitted model: a thin front to the functions of the analysis, in a part for each job."""

from ellipmix._fit.diagnostics import Diagnostics
from ellipmix._fit.estimates import Estimates
from ellipmix._fit.means import Means
from ellipmix._fit.page import Page
from ellipmix._fit.prediction import Prediction
from ellipmix._fit.simulation import Simulation
from ellipmix._fit.tests import Tests


class Fit(Estimates, Tests, Means, Simulation, Prediction, Diagnostics, Page):
    """A fitted model, from `fit`, `fit_nonlinear` or `fit_general`.

    Print it for the estimates. Ask it for tests (`test`, `anova`), intervals (`confint`), means and
    their differences (`means`, `contrasts`), predictions (`predict`) and checks (`plot`,
    `influence`, `calibrate`).

    Notes
    -----
    What cannot be computed is NaN, and a table gains a column `note` when one of its rows needs
    one. A table of tests or intervals prints the test behind each row, and holds it in
    ``attrs["method"]``. A call that runs over two seconds in a terminal or a notebook shows its
    progress.

    Fits and results can be pickled, and every later release opens them. A fit's pickle holds the
    columns that the model reads, so it discloses those data. Your own functions and classes are
    stored by name, as pickle always does: a lambda needs cloudpickle.

    Examples
    --------
    >>> m = em.fit("distance ~ age + sex + (1|subject)", em.datasets.orthodont())
    >>> m.coef.round(2).to_dict()
    {'Intercept': 15.39, 'age': 0.66, 'sex[T.Male]': 2.32}
    >>> print(f"{m.test('sex').pvalue:.4f}")
    0.0053
    """
