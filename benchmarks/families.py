"""What the choice of family costs: the size and power of the default test, by truth and family.

Six groups against six, of 8 rows, with a random intercept. Each sample goes through `fit` and
`test`. Power is against a difference of 1.7, about three standard errors under normal errors.

    python benchmarks/families.py [--samples 2000] [--jobs 2]
"""

import argparse
import warnings

import hard_designs as designs
import numpy as np
from joblib import Parallel, delayed

import ellipmix as em

FAMILIES = ("normal", "student(4)", "student()")
TRUTHS = {
    "Normal": designs.intercepts(),
    "Student t, 4 df": designs.student_t4,
    "Each group its own SD (W1)": designs.unequal_groups,
    "5% wild rows (W2)": designs.wild_rows,
    "Skewed (W3)": designs.skewed,
}


def rejections(y: np.ndarray) -> list[list[bool]]:
    """For each family, of the true difference and of a false one."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", em.EllipmixWarning)
        fits = [em.fit(designs.ARM, designs.SIX_BY_SIX.assign(y=y), family=f) for f in FAMILIES]
        return [[m.test(f"arm = {value}").pvalue <= 0.05 for value in (0, 1.7)] for m in fits]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--samples", type=int, default=2000)
    parser.add_argument("--jobs", type=int, default=2)
    options = parser.parse_args()
    print(f"| Truth | {' | '.join(FAMILIES)} |\n" + "|---" * 4 + "|")
    for number, (label, noise) in enumerate(TRUTHS.items()):
        samples = noise(designs.SIX_BY_SIX, np.random.default_rng([200, number]), options.samples)
        rates = 100 * np.mean(Parallel(options.jobs)(map(delayed(rejections), samples)), axis=0)
        cells = " | ".join(f"{size:.1f} ({power:.0f})" for size, power in rates)
        print(f"| {label} | {cells} |", flush=True)


if __name__ == "__main__":
    main()
