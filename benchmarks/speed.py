"""Times ellipmix beside its peers, on one thread each and with the handling of formulas included.

    python benchmarks/speed.py [--halothane halothane.csv] [--only common|structures]

It needs R with lme4, pbkrtest and emmeans; lme-python, polars and mixedlm-rs are timed if
installed. Without the halothane data (rat, group, time, bp) it uses the simulated blood pressures.
Times are medians of CPU time. The status is 1 if a structured fit misses its requirement.
"""

import os

os.environ.update({f"{pool}_NUM_THREADS": "1" for pool in ("OPENBLAS", "OMP", "RAYON")})
os.environ["POLARS_MAX_THREADS"] = "1"

import argparse
import compileall
import importlib.util
import statistics
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np
import pandas as pd
from structured_jobs import GROUPED, SUBJECTS_BY_ITEMS, Job

import ellipmix as em
from ellipmix._methods import multiplicity

SMALL, SMALL_NULL = "bp ~ time + group + (time|rat)", "bp ~ time + (time|rat)"
RATS = "weight ~ time * diet + (time|rat)"
LARGE = "y ~ time + x + arm + (time|id)"


def seconds(job: Callable[[], object], repeats: int) -> float:
    times = []
    for _ in range(repeats):
        began = time.process_time()
        job()
        times.append(time.process_time() - began)
    return statistics.median(times)


def growth_curves(groups: int, rows: int) -> pd.DataFrame:
    rng = np.random.default_rng(1)
    group, when = np.repeat(np.arange(groups), rows), np.tile(np.linspace(0, 9, rows), groups)
    (level, slope), (x, noise) = (
        rng.normal(size=(2, groups))[:, group],
        rng.normal(size=(2, len(group))),
    )
    y = level + (0.5 + 0.3 * slope) * when + x + noise
    return pd.DataFrame(
        {"id": group, "time": when, "x": x, "arm": np.where(group % 2, "a", "b"), "y": y}
    )


def time_ours(
    small: pd.DataFrame, many: pd.DataFrame, long: pd.DataFrame, family: str
) -> dict[str, float]:
    m, rats, trial = em.fit(SMALL, small, family=family), em.datasets.bodyweight(), variety_trial()
    varieties = partial(all_pairs, "y ~ variety + (1|block)", trial, "variety", family)
    return {
        "intervals": seconds(m.confint, 15),
        "diets": seconds(lambda: all_pairs(RATS, rats, "diet", family), 15),
        # With a coefficient for each row of a block, the t likelihood is unbounded.
        "varieties": seconds(varieties, 5) if family == "normal" else np.nan,
        "test": seconds(lambda: em.fit(SMALL, small, family=family).test("group"), 60),
        "fit": seconds(lambda: em.fit(SMALL, small, family=family), 60),
        "bootstrap": seconds(lambda: m.bootstrap("group", 2000, seed=1), 3) / 2000,
        "many": seconds(lambda: em.fit(LARGE, many, family=family), 5),
        "long": seconds(lambda: em.fit(LARGE, long, family=family).test("arm"), 5),
    }


def variety_trial(count: int = 20) -> pd.DataFrame:
    """Varieties in 4 blocks, with two plots lost."""
    rng, (block, variety) = np.random.default_rng(0), np.divmod(np.arange(4 * count), count)
    y = rng.normal(size=4)[block] + rng.normal(size=count)[variety] + rng.normal(size=4 * count)
    return pd.DataFrame({"block": block, "variety": [f"v{j:02}" for j in variety], "y": y}).drop(
        [3, 47]
    )


def all_pairs(formula: str, data: pd.DataFrame, factor: str, family: str) -> None:
    multiplicity._range_factors.cache_clear()  # A user's first call has no table of Tukey's rule.
    em.fit(formula, data, family=family).contrasts(factor)


def time_r(paths: list[Path]) -> dict[str, float]:
    command = ["Rscript", Path(__file__).with_name("peers.R"), *paths]
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()
    return {name: float(value) for name, value in map(str.split, lines)}


def time_rust(small: pd.DataFrame, many: pd.DataFrame) -> dict[str, tuple[str, float]]:
    found = {}
    if importlib.util.find_spec("lme_python"):
        import lme_python
        import polars

        frame = polars.from_pandas(small.astype({"rat": str}))
        fit = seconds(lambda: lme_python.lmer(SMALL, frame, reml=False), 30)
        models = [lme_python.prepare_lmer(formula, frame) for formula in (SMALL, SMALL_NULL)]
        boot = seconds(lambda: lme_python.bootstrap_lrt(*models, 200, seed=1, n_jobs=1), 1) / 200
        found |= {"fit": ("lme-python", fit), "bootstrap": ("lme-python", boot)}
    if importlib.util.find_spec("mixedlm_rs"):
        from mixedlm_rs import mixedlm

        fit = seconds(lambda: mixedlm("y ~ time + x + arm", many, "id", "~time").fit(reml=False), 3)
        found["many"] = ("mixedlm-rs", fit)
    return found


def in_new_process(code: str) -> float:
    return float(
        subprocess.run([sys.executable, "-c", code], capture_output=True, check=True).stdout
    )


def import_seconds(*modules: str) -> list[float]:
    """Taken in turns, so that a drift in the machine's speed touches each alike."""
    compileall.compile_dir(Path(em.__file__).parent, quiet=1)  # As pip does on installing.
    code = "import time; t = time.perf_counter(); import {}; print(time.perf_counter() - t)"
    times = [[in_new_process(code.format(names)) for names in modules] for _ in range(15)]
    return np.median(times, axis=0).tolist()


def peak_megabytes(path: Path, job: str) -> float:
    """Of a whole Python process on Linux. getrusage would report this parent's peak instead."""
    return in_new_process(
        f"import re, pandas, ellipmix as em; data = pandas.read_csv({str(path)!r}); {job}\n"
        r"print(int(re.search(r'VmHWM:\s*(\d+)', open('/proc/self/status').read())[1]) / 1024)"
    )


def ratio(job: Callable[[Any], object], larger: object, smaller: object, repeats: int) -> float:
    """The time of job(larger) over that of job(smaller), the two taken in turns."""
    return statistics.median(
        seconds(partial(job, larger), 1) / seconds(partial(job, smaller), 1) for _ in range(repeats)
    )


def cost_of_t(formula: str, data: pd.DataFrame, term: str) -> float:
    return ratio(lambda f: em.fit(formula, data, family=f).test(term), "student(4)", "normal", 30)


def cost_of_checks(formula: str, data: pd.DataFrame, term: str, repeats: int) -> float:
    """The share that the exact F test and the sign flips add to a fit and its test."""

    def job(checked: bool) -> None:
        with ExitStack() as patches:
            if not checked:
                patches.enter_context(
                    patch("ellipmix._methods.method.Contrasts.of", lambda *_: None)
                )
                patches.enter_context(patch("ellipmix._methods.sign_flip.SignFlip.checks", nothing))
            began = time.process_time()
            em.fit(formula, data).test(term)
            times[checked].append(time.process_time() - began)

    def nothing(*_: object) -> np.ndarray:
        return np.full(1, np.nan)

    times: dict[bool, list[float]] = {False: [], True: []}
    for checked in [False, True] * repeats:
        job(checked)
    return statistics.median(np.divide(times[True], times[False])) - 1


def shown(value: float) -> str:
    if np.isnan(value):
        return ""
    return f"{value:.2f} s" if value >= 1 else f"{float(f'{value * 1000:.3g}'):g} ms"


def time_peer(job: Job, data: pd.DataFrame) -> list[float]:
    """The seconds and the log-likelihood."""
    with tempfile.TemporaryDirectory() as folder:
        data.to_csv(path := Path(folder, "data.csv"), index=False)
        command = ["Rscript", Path(__file__).with_name("structured_peer.R"), path, job.peer]
        return list(
            map(float, subprocess.run(command, capture_output=True, check=True).stdout.split())
        )


def structures() -> bool:
    """Whether each fit is as high as its peer's and sooner, and takes time linear in the groups."""
    print(
        "| Fit | ellipmix | With a test | Peer | Peer's time | Peer / ours | Ten times the groups |"
    )
    print("|---" * 7 + "|")
    failed = []
    for job in [*GROUPED, SUBJECTS_BY_ITEMS]:
        data, grouped = job.data(), job in GROUPED
        label = f"{job.label}, {job.groups} by {job.rows:,}"
        m, (theirs, loglik) = job.fit(data), time_peer(job, data)
        ours = seconds(partial(job.fit, data), 7)
        tested = ours + seconds(partial(m.test, "x" if grouped else "within"), 3)
        growth = ratio(job.fit, job.data(10), data, 5) if grouped else np.nan
        cells = [label, shown(ours), shown(tested), job.function, shown(theirs)]
        cells += [f"{theirs / ours:.1f}", f"{growth:.1f}" * grouped]
        print(f"| {' | '.join(cells)} |", flush=True)
        if m.loglik < loglik - 1e-4 or (grouped and (ours > theirs or growth > 12)):
            failed.append(label)
    print(f"\nRows that miss a requirement: {'; '.join(failed) or 'none'}")
    return not failed


def common(path: Path | None) -> None:
    small = pd.read_csv(path) if path else em.datasets.blood_pressure()
    many, long = growth_curves(20_000, 10), growth_curves(20, 5000)
    normal, student = (time_ours(small, many, long, f) for f in ("normal", "student(4)"))
    with warnings.catch_warnings(action="ignore"):
        rust = time_rust(small, many)
    with tempfile.TemporaryDirectory() as folder:
        tables = (small, many, long, em.datasets.bodyweight(), variety_trial())
        paths = [Path(folder, f"{j}.csv") for j in range(len(tables))]
        for table, target in zip(tables, paths, strict=True):
            table.to_csv(target, index=False)
        in_r = time_r(paths)
        long_peak = peak_megabytes(paths[2], f"em.fit({LARGE!r}, data).test('arm')")
        jobs = (f"em.fit({SMALL!r}, data).bootstrap('group', {n}, 1)" for n in (2000, 20_000))
        peaks = [peak_megabytes(paths[0], job) for job in jobs]

    name = f"{small['rat'].nunique()} rats"
    rows = {
        "test": (f"{name}: fit and test", "lmer + KRmodcomp"),
        "fit": (f"{name}: fit", "lmer"),
        "bootstrap": (f"{name}: bootstrap, per replicate", "PBmodcomp"),
        "intervals": (f"{name}: intervals of 5 coefficients", "confint, by profile"),
        "diets": ("16 rats on 3 diets: fit and all pairs", "lmer + emmeans"),
        "varieties": ("20 varieties in 4 blocks: fit and all pairs", "lmer + emmeans"),
        "many": ("20,000 groups of 10: fit", "lmer"),
        "long": ("20 groups of 5,000: fit and test", "lmer, fit alone"),
    }
    print("| Work | Normal | Student t | Peer | Peer's time | Peer / normal |\n" + "|---" * 6 + "|")
    for key, (work, peer) in rows.items():
        ours = f"{work} | {shown(normal[key])} | {shown(student[key])}"
        for other, theirs in [(peer, in_r[key]), *([rust[key]] if key in rust else [])]:
            print(f"| {ours} | {other} | {shown(theirs)} | {theirs / normal[key]:.1f} |")
            ours = "| |"

    ours, theirs = import_seconds("ellipmix", "pandas, scipy.linalg, formulaic")
    tenth, m = growth_curves(2000, 10), em.fit(SMALL, small)
    rows_ratio = ratio(lambda data: em.fit(LARGE, data), many, tenth, 9)
    replicates_ratio = ratio(lambda nsim: m.bootstrap("group", nsim, 1), 20_000, 2000, 5)
    print(
        f"\n- Import: {shown(ours)}, {ours / theirs:.2f} times pandas, scipy.linalg and formulaic."
    )
    print(f"- 200,000 rows take {rows_ratio:.1f} times as long as 20,000.")
    print(f"- 20,000 replicates take {replicates_ratio:.1f} times as long as 2,000.")
    print(f"- Peak memory of the process, 20 groups of 5,000: {long_peak:.0f} MB.")
    print(f"- The same with 2,000 and 20,000 replicates: {peaks[0]:.0f} MB and {peaks[1]:.0f} MB.")
    few = cost_of_t(RATS, em.datasets.bodyweight(), "time:diet")
    single = cost_of_t("loss ~ air + temp + acid", em.datasets.stackloss(), "temp")
    print(f"- Student t over normal: {few:.1f} for 16 rats, {single:.1f} for 21 single rows.")
    rats = partial(em.fit, RATS, em.datasets.bodyweight())
    estimated = ratio(lambda family: rats(family=family), "student()", "student(4)", 15)
    print(f"- Estimated df over student(4), 16 rats: {estimated:.1f}.")
    trial = em.fit("y ~ variety + (1|block)", variety_trial(100))
    print(f"- summary() of 100 varieties in 4 blocks: {shown(seconds(trial.summary, 3))}.")
    shares = {
        name: cost_of_checks(SMALL, small, "group", 60),
        "27 children, who have an exact test": cost_of_checks(
            "distance ~ age + sex + (1|subject)", em.datasets.orthodont(), "sex", 60
        ),
        "2,000 groups": cost_of_checks(LARGE, tenth, "arm", 20),
        "20 groups of 5,000": cost_of_checks(LARGE, long, "arm", 20),
    }
    added = "; ".join(f"{share:.0%} for {name}" for name, share in shares.items())
    print(f"- The cross-checks add to a fit and its test: {added}.")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--halothane", type=Path)
    parser.add_argument("--only", choices=["common", "structures"])
    options = parser.parse_args()
    if options.only != "structures":
        common(options.halothane)
        print()
    return int(options.only != "common" and not structures())


if __name__ == "__main__":
    sys.exit(main())
