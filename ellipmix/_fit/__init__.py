"""The fitted model: a thin front to the functions of the analysis, in a part for each job."""

from ellipmix._fit.diagnostics import Diagnostics
from ellipmix._fit.estimates import Estimates
from ellipmix._fit.means import Means
from ellipmix._fit.page import Page
from ellipmix._fit.prediction import Prediction
from ellipmix._fit.simulation import Simulation
from ellipmix._fit.tests import Tests


class Fit(Estimates, Tests, Means, Simulation, Prediction, Diagnostics, Page):
    """An elliptical model at its maximum likelihood, from `fit`, `fit_nonlinear` or `fit_general`.

    A table that a method returns gains a column `note` when some row needs one.
    """
