"""Writes cases.json and singular.json: fits and tests straight from the paper's definitions.

    python tests/reference/generate.py

It imports nothing of ellipmix, and uses no formula for a derivative: each is a central difference
of the log-likelihood. singular.csv is simulated; the other data are those of ellipmix/datasets.
"""

import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import linalg, optimize, special

HERE = Path(__file__).parent
STENCIL = {-2: 1 / 12, -1: -8 / 12, 1: 8 / 12, 2: -1 / 12}


def jacobian(function, point, steps):
    """Derivatives on a new last axis, with an error of the fourth order in the steps."""
    slopes = [
        sum(weight * function(point + t * move) for t, weight in STENCIL.items()) / step
        for move, step in zip(np.diag(steps), steps, strict=True)
    ]
    return np.stack(slopes, axis=-1)


def hessian(function, point, steps):
    return jacobian(lambda at: jacobian(function, at, steps), point, steps)


def steps_for(function, point):
    """For each argument, a step over which the function bends by about 0.001."""
    steps = 1e-4 * np.maximum(np.abs(point), 1e-2)
    for _ in range(12):
        sums = np.array([function(point + m) + function(point - m) for m in np.diag(steps)])
        steps = steps * np.sqrt(1e-3 / np.maximum(np.abs(sums - 2 * function(point)), 1e-5))
    return steps


def symmetric_root(matrices):
    values, vectors = np.linalg.eigh(matrices)
    return vectors * np.sqrt(values)[..., None, :] @ vectors.mT


ROOTS = {"published": np.linalg.cholesky, "normalized": symmetric_root}


def unpack(lower):
    order = int(np.sqrt(2 * len(lower)))
    matrix = np.zeros((order, order))
    matrix[np.tril_indices(order)] = lower
    return matrix + np.tril(matrix, -1).T


def pack(matrix):
    return matrix[np.tril_indices(len(matrix))]


@dataclass
class Model:
    """theta is the coefficients, the lower triangle of each Delta, sigma2 and the others."""

    y: np.ndarray
    groups: np.ndarray
    names: list
    mean: object
    start: list
    df: float = np.inf
    effects: tuple = ()  # For each Delta, Z and the levels.
    residual: object = None  # (others, mean) -> the residual scatter over sigma2, (N, N)
    others: tuple = ()

    def __post_init__(self):
        rows = [np.flatnonzero(self.groups == group) for group in np.unique(self.groups)]
        sizes = sorted(set(map(len, rows)))
        self.stacks = [np.array([own for own in rows if len(own) == size]) for size in sizes]
        counts = [z.shape[1] * (z.shape[1] + 1) // 2 for z, _ in self.effects]
        self.edges = np.cumsum([len(self.names), *counts, 1])

    def moments(self, theta):
        """For each size of group, its rows, their means and their scatter matrices."""
        beta, *deltas, sigma2, others = np.split(theta, self.edges)
        mean = self.mean(beta)
        residual = self.residual(others, mean) if self.residual else None
        for rows in self.stacks:
            left, right = rows[:, :, None], rows[:, None, :]
            scatter = sigma2 * (left == right if residual is None else residual[left, right])
            for (z, levels), delta in zip(self.effects, deltas, strict=True):
                scatter += z[rows] @ unpack(delta) @ z[rows].mT * (levels[left] == levels[right])
            yield rows, mean[rows], scatter

    def loglik(self, theta, y=None):
        total, df = 0.0, self.df
        for rows, mean, scatter in self.moments(theta):
            z, q = (self.y if y is None else y)[rows] - mean, rows.shape[1]
            u = (z * np.linalg.solve(scatter, z[..., None])[..., 0]).sum(axis=1)
            if df == np.inf:
                density = -(u + q * np.log(2 * np.pi)) / 2
            else:
                density = special.gammaln((df + q) / 2) - special.gammaln(df / 2)
                density -= q / 2 * np.log(df * np.pi) + (df + q) / 2 * np.log1p(u / df)
            total += (density - np.linalg.slogdet(scatter).logabsdet / 2).sum()
        return total

    def data_of(self, estimate, root):
        """The responses as a function of the estimate, with the observed ancillary."""
        ancillaries = [
            np.linalg.solve(root(scatter), (self.y[rows] - mean)[..., None])
            for rows, mean, scatter in self.moments(estimate)
        ]

        def data(theta):
            y = np.empty(len(self.y))
            for (rows, mean, scatter), a in zip(self.moments(theta), ancillaries, strict=True):
                y[rows] = mean + (root(scatter) @ a)[..., 0]
            return y

        return data

    def maximum(self, fixed):
        """The estimate with some coefficients `fixed`, sought over Cholesky factors of Delta."""
        noise = np.std(self.y - self.mean(np.array(self.start, dtype=float)))
        factors = [pack(np.diag(noise / 2 / np.abs(z).max(axis=0))) for z, _ in self.effects]
        whole = np.concatenate([self.start, *factors, [2 * np.log(noise / 2)], self.others])
        whole[list(fixed)] = list(fixed.values())
        free = np.delete(np.arange(len(whole)), list(fixed))

        def theta_at(values):
            point = whole.copy()
            point[free] = values
            beta, *lowers, log_sigma2, others = np.split(point, self.edges)
            factors = [np.tril(unpack(lower)) for lower in lowers]
            deltas = [pack(factor @ factor.T) for factor in factors]
            return np.concatenate([beta, *deltas, np.exp(log_sigma2), others])

        def loss(values):
            return -self.loglik(theta_at(values))

        units = 10 * steps_for(loss, whole[free])
        with np.errstate(all="ignore"):
            values = optimize.minimize(lambda t: loss(t * units), whole[free] / units).x * units
        for _ in range(20):
            steps = steps_for(loss, values) / 4
            slope, bend = jacobian(loss, values, steps), hessian(loss, values, steps)
            move = np.linalg.solve(bend, slope)
            values = values - move
            if abs(move @ slope) < 1e-15:
                np.linalg.cholesky(bend)  # It raises unless this is a maximum.
                return theta_at(values)
        raise RuntimeError("Newton's method has not converged.")

    def spectrum(self, theta):
        """The one Delta as sum w_j x_j x_j', in the metric of the mean Z_i'Z_i, and its rank."""
        ((z, levels),) = self.effects
        metric = z.T @ z / len(np.unique(levels))
        delta = unpack(theta[self.edges[0] : self.edges[1]])
        w, x = linalg.eigh(metric @ delta @ metric, metric)
        return w[::-1], x[:, ::-1], int(np.sum(w > 1e-6 * theta[self.edges[1]]))

    def face(self, theta, rank):
        """A chart t -> theta of the face of this rank, as docs/method.md describes it.

        Delta moves linearly along x_i x_j' + x_j x_i' for j < rank, and then bends by what keeps
        its rank.
        """
        (w, x, _), own = self.spectrum(theta), slice(*self.edges[:2])
        row, column = np.tril_indices(len(w))
        kept = np.delete(np.arange(len(theta)), own.start + np.flatnonzero(column >= rank))

        def chart(t, bent=True):
            move = np.zeros(len(theta))
            move[kept] = t
            change = unpack(move[own] * (1 + (row == column)))
            outside = change[rank:, :rank]
            change[rank:, rank:] = bent * outside / w[:rank] @ outside.T
            move[own] = pack(x @ change @ x.T)
            return theta + move

        return chart, len(kept)


def adjusted(model, hat, tilde, tested, method, rank=None):
    """r*, LR* and LR** by the paper's equations, with q/2 as the exponent of rho."""
    if rank is None:
        count = len(hat)
        at_hat, at_tilde = (lambda t, bent=True, at=at: at + t for at in (hat, tilde))
    else:
        (at_hat, count), (at_tilde, _) = model.face(hat, rank), model.face(tilde, rank)
    zero, data = np.zeros(count), model.data_of(hat, ROOTS[method])

    def derivatives(chart):
        def loglik(t):
            return model.loglik(chart(t))

        def slope(t):
            return jacobian(lambda s: model.loglik(chart(t), data(at_hat(s))), zero, hat_steps)

        steps = steps_for(loglik, zero) / 4
        score, information = jacobian(loglik, zero, steps), -hessian(loglik, zero, steps)
        return steps, score, information, slope(zero), jacobian(slope, zero, steps).T

    hat_steps = steps_for(lambda t: model.loglik(at_hat(t)), zero) / 4
    _, _, j_hat, slope_hat, mixed_hat = derivatives(at_hat)
    steps, score, j_tilde, slope_tilde, mixed = derivatives(at_tilde)

    def straight_information(y):
        return -hessian(lambda t: model.loglik(at_tilde(t, bent=False), y), zero, steps)

    # The face's curvature is that of the observed data.
    k = straight_information(data(tilde)) + j_tilde - straight_information(model.y)
    det, rest = np.linalg.det, np.ix_(*[np.delete(np.arange(count), tested)] * 2)
    lr, q = 2 * (model.loglik(hat) - model.loglik(tilde)), len(tested)
    x = np.linalg.solve(mixed.T, slope_hat - slope_tilde)
    factor = np.sqrt(det(j_hat) * det(j_tilde[rest])) / det(mixed)
    factor = factor if rank is None else abs(factor)
    if method == "normalized":
        factor *= det(mixed_hat) / det(j_hat)
    rho = factor * np.sqrt(det(k) / det(k[rest])) * (score @ np.linalg.solve(k, score)) ** (q / 2)
    log_rho = np.log(rho / lr ** (q / 2 - 1) / (x @ score))
    found = {"lr_star": lr * (1 - log_rho / lr) ** 2, "lr_star_star": lr - 2 * log_rho}
    if q == 1:
        r = np.sign(hat - tilde)[tested[0]] * np.sqrt(lr)
        found["r_star"] = r - np.log(factor * r / x[tested[0]]) / r
    return found


def linear(data, response, columns, group=None, **options):
    x = np.column_stack([np.ones(len(data)), *columns.values()])
    y = data[response].to_numpy(float)
    groups = np.arange(len(y)) if group is None else data[group].to_numpy()
    start = np.linalg.lstsq(x, y)[0]
    return Model(y, groups, ["Intercept", *columns], lambda beta: x @ beta, start, **options)


def effects(data, group, *slopes):
    return np.column_stack([np.ones(len(data)), *(data[name] for name in slopes)]), (
        data.groupby(group).ngroup().to_numpy()
    )


def dummies(data, factor, times=None):
    levels, by = sorted(set(data[factor]))[1:], 1 if times is None else data[times]
    prefix = f"{times}:" * bool(times)
    return {f"{prefix}{factor}[T.{level}]": (data[factor] == level) * by for level in levels}


def read(name):
    return pd.read_csv(HERE.parents[1] / "ellipmix" / "datasets" / f"{name}.csv")


def cases():
    """Each with its data's name, the call, the model, and hypotheses with what they fix."""
    d = read("bodyweight")
    columns = {"time": d["time"], **dummies(d, "diet"), **dummies(d, "diet", "time")}
    call = {"formula": "weight ~ time * diet", "family": "normal", "random": "~time|rat"}
    model = linear(d, "weight", columns, "rat", effects=[effects(d, "rat", "time")])
    yield "bodyweight", call, model, {"time:diet": {4: 0, 5: 0}, "time = 0.5": {1: 0.5}}

    d = read("orthodont")
    columns = {"age": d["age"], **dummies(d, "sex"), **dummies(d, "sex", "age")}
    call = {"formula": "distance ~ age * sex", "family": "student(5)", "random": "~age|subject"}
    model = linear(d, "distance", columns, "subject", df=5, effects=[effects(d, "subject", "age")])
    yield "orthodont", call, model, {"age:sex": {3: 0}, "age = 0.5": {1: 0.5}}

    male = (d["sex"] == "Male").to_numpy()
    call = call | {"family": "normal", "random": "~1|subject", "variance": "ident(sex)"}
    options = {"residual": lambda ratio, _: np.diag(ratio ** (2 * male)), "others": [1.0]}
    model = linear(d, "distance", columns, "subject", effects=[effects(d, "subject")], **options)
    yield "orthodont", call, model, {"age:sex": {3: 0}}

    d = read("stackloss")
    call = {"formula": "loss ~ air + temp + acid", "family": "student(4)"}
    model = linear(d, "loss", dict(d[["air", "temp", "acid"]]), df=4)
    yield "stackloss", call, model, {"temp": {2: 0}, "acid": {3: 0}}

    d = read("puromycin")
    start, conc = {"Vm": 200, "K": 0.05}, d["conc"].to_numpy()
    call = {"formula": "rate ~ Vm*conc/(K + conc)", "family": "normal", "start": start}
    parts = d["rate"].to_numpy(float), d.index, [*start], lambda b: b[0] * conc / (b[1] + conc)
    nulls = {f"K = {value}": {1: value} for value in (0.05, 0.0470288, 0.0860011)}
    yield "puromycin", call, Model(*parts, [*start.values()]), nulls

    options = {"residual": lambda power, mean: np.diag(mean ** (2 * power)), "others": [0.0]}
    model = Model(*parts, [*start.values()], **options)
    yield "puromycin", call | {"variance": "power(fitted)"}, model, {"K = 0.05": {1: 0.05}}

    d = read("orange")
    start, age = {"A": 190, "m": 700, "s": 350}, d["age"].to_numpy()
    call = {"formula": "girth ~ A/(1 + exp((m - age)/s))", "family": "normal", "random": "~1|tree"}
    model = Model(
        d["girth"].to_numpy(float), d["tree"].to_numpy(), [*start],
        lambda b: b[0] / (1 + np.exp((b[1] - age) / b[2])), [*start.values()],
        effects=[effects(d, "tree")],
    )  # fmt: skip
    yield "orange", call | {"start": start}, model, {"m = 600": {1: 600}}

    d = read("ovary").query(ROWS["ovary"])
    lags = np.abs(np.subtract.outer(*[d["visit"].to_numpy()] * 2))
    call = {"formula": "follicles ~ s + c", "family": "normal", "random": "~1|mare"}
    options = {"residual": lambda rho, _: (rho ** np.arange(16))[lags], "others": [0.3]}
    columns = dict(d[["s", "c"]])
    model = linear(d, "follicles", columns, "mare", effects=[effects(d, "mare")], **options)
    yield "ovary", call | {"correlation": "ar1(visit)"}, model, {"c": {2: 0}}

    d = read("oats")
    call = {"formula": "grain ~ nitro + variety", "family": "normal", "random": "~1|block/variety"}
    columns = {"nitro": d["nitro"], **dummies(d, "variety")}
    nested = [effects(d, "block"), effects(d, ["block", "variety"])]
    yield (
        "oats",
        call,
        linear(d, "grain", columns, "block", effects=nested),
        {"variety": {2: 0, 3: 0}},
    )


ROWS = {"ovary": "visit <= 16 and visit != 4"}


def case_record(data, call, model, hypotheses):
    hat = model.maximum({})
    beta, *deltas, sigma2, others = np.split(hat, model.edges)
    information = -hessian(model.loglik, hat, steps_for(model.loglik, hat) / 4)
    se, tests = np.sqrt(np.diag(np.linalg.inv(information))), []
    for text, fixed in hypotheses.items():
        tilde, tested = model.maximum(fixed), list(fixed)
        test = {"hypothesis": text, "df": len(fixed), "loglik_null": model.loglik(tilde)}
        test["lr"] = 2 * (model.loglik(hat) - test["loglik_null"])
        if len(fixed) == 1:
            test["r"] = np.sign(hat - tilde)[tested[0]] * np.sqrt(test["lr"])
        tests.append(test | {name: adjusted(model, hat, tilde, tested, name) for name in ROOTS})
    return {
        "data": data,
        "rows": ROWS.get(data),
        "call": call,
        "loglik": model.loglik(hat),
        "coef": dict(zip(model.names, beta, strict=True)),
        "se_observed": dict(zip(model.names, se, strict=False)),
        "gamma": [entry for delta in deltas for entry in delta],
        "sigma2": sigma2[0],
        "other": list(others),
        "tests": tests,
    }


def singular_record(response):
    d = pd.read_csv(HERE / "singular.csv")
    columns = {"time": d["time"], **dummies(d, "arm")}
    model = linear(d, response, columns, "id", effects=[effects(d, "id", "time")])
    hat, tilde = model.maximum({}), model.maximum({2: 0, 3: 0})
    ranks = [model.spectrum(theta)[2] for theta in (hat, tilde)]
    lr = 2 * (model.loglik(hat) - model.loglik(tilde))
    record = {"response": response, "rank": ranks[0], "rank_null": ranks[1], "df": 2, "lr": lr}
    return record | adjusted(model, hat, tilde, [2, 3], "normalized", min(ranks))


if __name__ == "__main__":
    files = {
        "cases.json": [case_record(*case) for case in cases()],
        "singular.json": [singular_record(name) for name in ("rank12", "rank11", "rank21")],
    }
    for name, records in files.items():
        (HERE / name).write_text(json.dumps(records, indent=1) + "\n")
