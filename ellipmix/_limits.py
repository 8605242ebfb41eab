"""The largest inputs accepted. Each is checked before the memory is asked for."""

from dataclasses import dataclass

from ellipmix._errors import EllipmixError


@dataclass(frozen=True)
class Limit:
    most: int
    what: str
    remedy: str

    def check(self, count: float) -> None:
        if count > self.most:
            raise EllipmixError(
                f"Too many {self.what}: {count:,.0f}, and the limit is {self.most:,}. {self.remedy}"
            )


FORMULA_LENGTH = Limit(10_000, "characters in the formula", "Use shorter names or fewer terms.")
NESTING = Limit(100, "operations within each other", "Compute a part of it as a column.")
TERMS = Limit(500, "terms in the expanded formula", "Drop the interactions of high order.")
COLUMNS = Limit(
    1_000,
    "columns in the model matrix",
    "A factor with very many levels usually belongs in the random part.",
)
CELLS = Limit(100_000_000, "cells (rows times columns)", "Use fewer rows or a smaller model.")
RANDOM_EFFECTS = Limit(20, "random effects", "Keep those that the design can support.")
NONLINEAR_PARAMETERS = Limit(50, "parameters in `start`", "Use a smaller model.")
NONLINEAR_OPERATIONS = Limit(500, "operations in the nonlinear formula", "Simplify it.")
DERIVATIVE_STEPS = Limit(
    200_000,
    "steps to differentiate the nonlinear formula",
    "Simplify it, or write it as a function for fit_general, which differentiates numerically.",
)
SCATTER_PARAMETERS = Limit(500, "scatter parameters", "Use a simpler residual structure.")
DENSE_GROUP = Limit(
    1_000,
    "rows in one group",
    "Only fit() and fit_nonlinear() take larger groups: with independent residuals, ar1 or car1, "
    "and any method but 'published'.",
)
GROUP_EFFECTS = Limit(
    1_000,
    "nested or crossed random effects in one group",
    "Each level of a factor has its own. Drop a random slope or a factor, or use lme4.",
)
GROUP_CELLS = Limit(
    25_000_000,
    "scatter derivatives in one group (rows squared times scatter parameters)",
    "Use a simpler scatter structure.",
)
REPLICATES = Limit(10_000_000, "replicates", "Use a smaller `nsim`.")
CONTRASTS = Limit(
    5_000, "means or contrasts", "Choose fewer levels with `at`, or compare each with a control."
)
JOINT = Limit(200, "comparisons under the multivariate rule", "Use adjust='holm'.")
PREDICTED_INTERVALS = Limit(
    2_000, "distinct rows for r* intervals", "Predict on a grid of the values that you need."
)
LEFT_OUT = Limit(1_000, "groups to leave out in turn", "Look at diagnostics() instead.")
