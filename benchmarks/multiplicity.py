"""How often Tukey's and Dunnett's rules find any difference among four equal arms, at 5%.

Each arm has 3 groups with a standard normal intercept and errors. The groups have 5 rows, or 2 to
8. Each sample goes through `fit` and `contrasts`. The status is nonzero outside 3.5% to 6.5%.

    python benchmarks/multiplicity.py [--samples 2000] [--jobs 2]
"""

import argparse
import sys
import warnings

import hard_designs as designs
import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import ellipmix as em

LAYOUTS = {
    "5 rows each": designs.layout([5] * 12, [3] * 4),
    "2 to 8 rows": designs.layout([2, 5, 8, 4, 6, 3, 7, 5, 2, 8, 4, 6], [3] * 4),
}


def any_difference(data: pd.DataFrame) -> list[bool]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", em.EllipmixWarning)
        m = em.fit(designs.ARM, data)
        return [
            m.contrasts("arm", kind)["pvalue"].min() <= 0.05 for kind in ("pairwise", "control")
        ]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--samples", type=int, default=2000)
    parser.add_argument("--jobs", type=int, default=2)
    options, failed = parser.parse_args(), False
    print("| Groups | Tukey | Dunnett |\n|---|---|---|")
    for number, (label, data) in enumerate(LAYOUTS.items()):
        samples = designs.intercepts()(data, np.random.default_rng([300, number]), options.samples)
        found = Parallel(options.jobs)(delayed(any_difference)(data.assign(y=y)) for y in samples)
        rates = 100 * np.mean(found, axis=0)
        print(f"| {label} | {rates[0]:.1f} | {rates[1]:.1f} |", flush=True)
        failed |= not np.all((rates >= 3.5) & (rates <= 6.5))
    return failed


if __name__ == "__main__":
    sys.exit(main())
