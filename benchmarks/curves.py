"""Curves: against nlme and NIST, from no start, and the size of a test between arms.

    python benchmarks/curves.py [--only textbook|nist|starts|size] [--samples 1500] [--jobs 2]

The first two need the folder of reference values, and `textbook` and `size` need R.
"""

import argparse
import io
import json
import os
import subprocess
import sys
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import scipy
from curve_models import SELF_STARTING, TEXTBOOK, TRIALS
from joblib import Parallel, delayed

import ellipmix as em
from ellipmix._methods.auto import ADJUSTED
from ellipmix._tests.intervals import Quantities

REFERENCE = Path(os.environ.get("ELLIPMIX_REFERENCE", "../shared/reference"))
FAR = (-12, -6.01, 6.01, 12)  # Null values, in standard errors from the estimate.


def in_r(code: str, data: pd.DataFrame | None = None) -> str:
    text = None if data is None else data.to_csv(index=False)
    command = ["Rscript", "-e", f"suppressMessages(library(nlme)); {code}"]
    return subprocess.run(command, input=text, capture_output=True, text=True, check=True).stdout


def textbook(options: argparse.Namespace) -> bool:
    theirs = pd.read_csv(REFERENCE / "textbook.csv").set_index("model")["loglik"]
    tables = {
        name: pd.read_csv(io.StringIO(in_r(f"write.csv({name}, row.names = FALSE)")))
        for name in {name for name, _, _ in TEXTBOOK.values()}
    }
    fits = {
        name: lambda data=data, formula=formula, more=more: em.fit_nonlinear(
            formula, tables[data], **more
        )
        for name, (data, formula, more) in TEXTBOOK.items()
    }
    gains = pd.Series({name: fit().loglik - theirs[name] for name, fit in fits.items()})
    print(f"{(gains > -0.05).sum()} of {len(gains)} are within 0.05 of nlme, or above it.")
    print(
        f"The lowest is {gains.min():.4f}. Above by 0.05: {gains[gains > 0.05].round(2).to_dict()}"
    )
    seconds = []
    for _ in range(15):
        began = time.process_time()
        fits["fm3Theo.nlme"]()
        seconds.append(time.process_time() - began)
    call = (
        "nlme(conc ~ SSfol(Dose, Time, lKe, lKa, lCl), Theoph, fixed = lKe + lKa + lCl ~ 1, "
        "random = pdDiag(lKa + lCl ~ 1){})"
    )
    for label, start in {"no start": "", "a start": ", start = c(-2.5, 0.4, -3.2)"}.items():
        peer = in_r(f"cat(median(replicate(15, system.time({call.format(start)})[[1]])))")
        ours, theirs = 1e3 * np.median(seconds), 1e3 * float(peer)
        print(f"Theoph: {ours:.0f} ms; nlme with {label}: {theirs:.0f} ms")
    return bool((gains > -0.05).all())


def nist(options: argparse.Namespace) -> bool:
    digits, noisy = [], []
    for problem in json.loads((REFERENCE / "nist.json").read_text()):
        for start in ("start1", "start2"):
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", em.EllipmixWarning)
                m = em.fit_nonlinear(problem["formula"], problem["data"], problem[start])
            error = (m.coef / pd.Series(problem["certified"]) - 1).abs().max()
            digits.append(-np.log10(error + 1e-16) if m.converged else 0.0)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            printed = str(m.summary())
        noisy += [problem["name"]] * bool(caught or "Note" in printed)
    reached = sum(d >= 4 for d in digits)
    print(f"{reached} of {len(digits)} runs reach 4 digits; the least is {min(digits):.1f}.")
    print(f"Summaries with a warning or a note: {', '.join(noisy) or 'none'}")
    return reached >= 53


def one_curve(name: str, seed: int) -> dict[str, float]:
    """Twenty rows, with errors of 2% to 8% of the curve's range."""
    case, rng = SELF_STARTING[name], np.random.default_rng([len(name), seed])
    truth, x = [rng.uniform(*ends) for ends in case.truth.values()], np.repeat(case.x, 2)
    y = case.curve(x, *truth)
    y = y + rng.uniform(0.02, 0.08) * np.ptp(y) * rng.normal(size=len(y))
    formula = f"y ~ {name}({case.arguments}, {', '.join(case.truth)})"
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore", em.EllipmixWarning)
        m = em.fit_nonlinear(formula, {"x": x, "y": y})
        best = scipy.optimize.least_squares(lambda p: case.curve(x, *p) - y, truth)
        found = {"No maximum": not m.converged, "Lower": m.sigma2 * len(y) > 2 * best.cost * 1.001}
        found |= {"Nulls": len(FAR) * len(truth) * m.converged, "In doubt": 0, "Wrong": 0}
        for j, value, r in doubtful_nulls(m) if m.converged else ():
            found["In doubt"] += 1
            if not is_flat(case.curve, x, y, m.coef.to_numpy(), j, value, r):
                test = m.test(f"{m.coef.index[j]} = {float(value)!r}", nsim=199)
                found["Wrong"] += not test.pvalue <= 0.05
    return found


def doubtful_nulls(m: em.Fit) -> list[tuple[int, float, float]]:
    """All far nulls at once, for speed. Returns those that r* does not plainly reject."""
    which = np.repeat(np.arange(len(m.coef)), len(FAR))
    values = m.coef.to_numpy()[which] + m.se.to_numpy()[which] * np.tile(FAR, len(m.coef))
    found = Quantities.parse(m._solution, None).ask(ADJUSTED, which, values).found
    clear = np.where(found.available, np.abs(found.reported_root) > 2, np.abs(found.root) > 3.2)
    clear &= found.converged & ~(found.available & found.changes_twofold)
    return list(zip(which[~clear], values[~clear], found.root[~clear], strict=True))


def is_flat(curve, x, y, estimate, j, value, r) -> bool:
    """Whether scipy's least squares, in 60 steps from the estimate, never needs more than r."""
    others, squares = np.delete(estimate, j), []
    for held in np.linspace(estimate[j], value, 61):

        def residuals(free, held=held):
            return curve(x, *np.insert(free, j, held)) - y

        if not np.isfinite(residuals(others)).all():
            break
        step = scipy.optimize.least_squares(residuals, others, x_scale="jac")
        others = step.x
        squares.append(step.cost)
        if np.abs(others).max() > 1e15:  # A plateau at infinity, where scipy next overflows.
            break
    return bool(np.sqrt(len(y) * np.log(max(squares) / squares[0])) < abs(r) + 0.25)


def starts(options: argparse.Namespace) -> bool:
    print("| Curve | No maximum | Lower | Nulls | In doubt | Wrong |\n" + "|---" * 6 + "|")
    passed = True
    for name in options.curves or SELF_STARTING:
        tasks = (delayed(one_curve)(name, seed) for seed in range(options.seeds))
        table = pd.DataFrame(Parallel(options.jobs)(tasks))
        print(f"| {name} | {' | '.join(map(str, table.sum()))} |", flush=True)
        if len(odd := table.index[table[["Lower", "Wrong"]].any(axis=1)]):
            passed = False
            print(f"Look at the seeds {list(odd)}", file=sys.stderr)
    return passed


def sample(name: str, df: int | None, seed: int) -> pd.DataFrame:
    return TRIALS[name].draw(np.random.default_rng([len(name), df or 0, seed]), df)


def one_trial(name: str, df: int | None, seed: int) -> dict[str, float]:
    trial = TRIALS[name]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", em.EllipmixWarning)
        try:
            m = em.fit_nonlinear(
                f"y ~ {trial.formula}",
                sample(name, df, seed),
                random=f"{' + '.join(trial.spread)} ~ 1 || id",
                parameters=f"{trial.tested} ~ arm",
                family=f"student({df})" if df else "normal",
            )
            test = m.test(f"{trial.tested}.arm", nsim=199)
        except em.EllipmixError:
            return {}
    return {"LR": test.pvalues["LR"], "Default": test.pvalue} if test.converged else {}


def nlme_wald(name: str, df: int | None, count: int) -> pd.Series:
    """The p-values of nlme's summary(), started at the truth. NaN where it fails."""
    trial = TRIALS[name]
    fixed = ", ".join(f"{p} ~ {'arm' if p == trial.tested else 1}" for p in trial.truth)
    start = ", ".join(f"{v}, 0" if p == trial.tested else f"{v}" for p, v in trial.truth.items())
    code = (
        "all <- read.csv('stdin', as.is = FALSE); "
        "for (d in split(all, all$seed)) cat(tryCatch(summary(nlme("
        f"y ~ {trial.in_r}, d, fixed = list({fixed}), start = c({start}), groups = ~id, "
        f"random = pdDiag({' + '.join(trial.spread)} ~ 1)))$tTable['{trial.tested}.armb', 5], "
        "error = function(e) NaN), '')"
    )
    data = pd.concat(sample(name, df, seed).assign(seed=seed) for seed in range(count))
    return pd.Series(in_r(code, data).split()).astype(float)


def size(options: argparse.Namespace) -> bool:
    print("| Curve | Groups | Errors | nlme's Wald | LR | Default | No fit | No fit in nlme |")
    print("|---" * 8 + "|")
    sizes = []
    for name, trial in TRIALS.items():
        for df in (None, 4):
            tasks = (delayed(one_trial)(name, df, seed) for seed in range(options.samples))
            table = pd.DataFrame(Parallel(options.jobs)(tasks))
            table.insert(0, "Wald", nlme_wald(name, df, options.samples))
            rates, failed = 100 * (table < 0.05).sum() / table.count(), 100 * table.isna().mean()
            cells = [f"{x:.1f}" for x in (*rates, failed["Default"], failed["Wald"])]
            family = f"student({df})" if df else "normal"
            print(f"| {name} | {2 * trial.per_arm} | {family} | {' | '.join(cells)} |", flush=True)
            sizes.append(rates["Default"])
    return all(3.5 <= own <= 6.5 for own in sizes)


def main() -> int:
    parts = {part.__name__: part for part in (textbook, nist, starts, size)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--only", choices=parts)
    parser.add_argument("--curves", nargs="*", choices=SELF_STARTING)
    parser.add_argument("--samples", type=int, default=1500)
    parser.add_argument("--seeds", type=int, default=200)
    parser.add_argument("--jobs", type=int, default=2)
    options = parser.parse_args()
    failed = [
        name for name in ([options.only] if options.only else parts) if not parts[name](options)
    ]
    print(f"Parts that miss a requirement: {', '.join(failed) or 'none'}")
    return bool(failed)


if __name__ == "__main__":
    sys.exit(main())
