"""The paper's definitions, written out naively: an oracle that shares no algebra with the package.

A model here is a function from the user's parameters, by name, to the mean (N,) and the scatter
(N, N) of all rows. Every derivative is numerical.
"""

import numpy as np
import pandas as pd
import scipy.linalg

ROOTS = {"published": np.linalg.cholesky, "normalized": lambda s: scipy.linalg.sqrtm(s).real}

FAMILIES = [
    "normal",
    "student(4)",
    "cauchy",
    "power_exponential(0.8)",
    "contaminated_normal(0.1, 9)",
    "logistic1",
    "logistic2",
    "pearson2(8)",
    "pearson7(6, 2)",
]


def small_study(seed=1, sizes=(1, 2, 3, 4, 4, 3, 4, 4, 2, 4, 3, 4)):
    """Unbalanced groups with shuffled rows, skipped visits and a nested factor."""
    rng = np.random.default_rng(seed)
    rows = [(g, v) for g, size in enumerate(sizes) for v in rng.permutation(4)[:size]]
    data = pd.DataFrame(rows, columns=["id", "visit"]).sample(frac=1, random_state=rng)
    data["x"], data["w"] = rng.uniform(1, 3, (2, len(data)))
    data["arm"] = np.where(data["id"] % 2, "b", "a")
    data["side"] = data["visit"] % 2
    effects = rng.normal(size=(2, len(sizes)))[:, data["id"]]
    data["y"] = 5 + 2 * data["x"] + effects[0] + 0.5 * effects[1] * data["visit"]
    data["y"] += 0.5 * rng.normal(size=len(data))
    return data.reset_index(drop=True)


class Definition:
    def __init__(self, moments, family, groups):
        self.moments, self.family = moments, family
        self.groups = [np.flatnonzero(groups == g) for g in np.unique(groups)]

    def loglik(self, theta, y):
        mean, scatter = self.moments(theta)
        total = 0.0
        for rows in self.groups:
            z, sigma, q = (y - mean)[rows], scatter[np.ix_(rows, rows)], len(rows)
            u = np.array(z @ np.linalg.solve(sigma, z))
            total += self.family.log_constant(q) + self.family.log_generator(u, np.array(q))
            total -= np.linalg.slogdet(sigma)[1] / 2
        return total

    def data_at(self, estimate, y, root):
        """The data as a function of the estimate, with the ancillary held at its observed value."""

        def parts(theta):
            mean, scatter = self.moments(theta)
            factor = np.zeros_like(scatter)
            for rows in self.groups:
                factor[np.ix_(rows, rows)] = root(scatter[np.ix_(rows, rows)])
            return mean, factor

        mean, factor = parts(estimate)
        ancillary = np.linalg.solve(factor, y - mean)

        def data(theta):
            mean, factor = parts(theta)
            return mean + factor @ ancillary

        return data
