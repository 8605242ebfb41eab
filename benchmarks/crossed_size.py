"""How often the tests reject a true hypothesis at a nominal 5%, with crossed factors.

The model is right, errors are standard normal, and responses are drawn with numpy alone. In
brackets is the power, as in size.py. The status is nonzero if the default test of a row rejects
under 3.3% or over 6.5%.

    python benchmarks/crossed_size.py [--samples 4000] [--jobs 2]
"""

import argparse
import sys

import numpy as np
import pandas as pd
from hard_designs import Design, Noise
from joblib import Parallel, delayed
from size import HEADINGS, print_row, rates

INTERCEPTS = "(1|subject) + (1|item)"


def table(subjects: int, items: int, kept: float = 1.0) -> pd.DataFrame:
    """`treated` is counterbalanced within subjects and items; `kind` belongs to the item."""
    subject, item = np.indices((subjects, items)).reshape(2, -1)
    data = pd.DataFrame({"subject": subject, "item": item, "kind": item % 2})
    data["treated"], data["letter"] = (subject + item) % 2, (subject + item) % items
    return data.assign(first=data["letter"] == 0).sample(frac=kept, random_state=1)


def effects(slopes: dict[str, str], variance: float = 0.25) -> Noise:
    """Intercepts of variance 1 for subjects and 0.5 for items, and these slopes of `variance`."""

    def noise(data, rng, samples):
        def draws(factor, variance):
            return rng.normal(0, variance**0.5, (samples, data[factor].max() + 1))[:, data[factor]]

        total = draws("subject", 1) + draws("item", 0.5) + rng.normal(size=(samples, len(data)))
        return total + sum(draws(name, variance) * data[x].to_numpy() for name, x in slopes.items())

    return noise


DESIGNS = [
    Design(
        "8 subjects by 6 items, a factor between items",
        table(8, 6), f"y ~ kind + {INTERCEPTS}", "kind", effects({}), effect="kind",
    ),
    Design(
        "10 by 8, 15% missing, slopes by subject",
        table(10, 8, 0.85), "y ~ kind + (kind|subject) + (1|item)", "kind",
        effects({"subject": "kind"}), effect="kind",
    ),
    Design(
        "8 by 8, slopes on both, of variance 0.25",
        table(8, 8), "y ~ treated + (treated|subject) + (treated|item)", "treated",
        effects({"subject": "treated", "item": "treated"}),
    ),
    Design(
        "5 by 5 Latin square",
        table(5, 5), f"y ~ C(letter) + {INTERCEPTS}", "C(letter)", effects({}), effect="first",
    ),
    Design(
        "8 by 8, slopes on both, of variance 1",
        table(8, 8), "y ~ treated + (treated|subject) + (treated|item)", "treated",
        effects({"subject": "treated", "item": "treated"}, 1.0),
    ),
]  # fmt: skip


def holds_its_level(found: pd.DataFrame) -> bool:
    return bool(3.3 <= found["size"]["auto"] <= 6.5)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--samples", type=int, default=4000)
    parser.add_argument("--jobs", type=int, default=2)
    options, failed = parser.parse_args(), []
    headings = {name: text for name, text in HEADINGS.items() if name != "sign-flip"}
    print(f"| Design | Exact F | LR | {' | '.join(headings.values())} | No p-value |")
    print("|---" * 7 + "|")
    tasks = (delayed(rates)(design, j, options.samples) for j, design in enumerate(DESIGNS))
    results = Parallel(options.jobs, return_as="generator")(tasks)
    for design, (exact, found) in zip(DESIGNS, results, strict=True):
        print_row(design.label, exact, found.drop("sign-flip"))
        if not holds_its_level(found):  # The Monte Carlo error may be to blame.
            found = rates(design, len(DESIGNS), 3 * options.samples)[1]
            label = f"{design.label}, {3 * options.samples:,} new samples"
            print_row(label, exact, found.drop("sign-flip"))
        failed += [design.label] * (not holds_its_level(found))
    print(f"\nRows that miss the requirement: {', '.join(failed) or 'none'}")
    return bool(failed)


if __name__ == "__main__":
    sys.exit(main())
