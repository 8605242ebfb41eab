"""Writes the simulated blood pressures of ellipmix.datasets.

From the top of the repository: python tools/simulate_blood_pressure.py
"""

import numpy as np
import pandas as pd

# The estimates of Melo, Ferrari and Patriota for their 35 rats, under normal errors.
INTERCEPT, SLOPE, SIGMA2 = 100.60, 0.011, 97.761
EFFECTS = {"g1": 0.0, "g2": 4.493, "g3": -11.032, "g4": -23.022}
DELTA = np.array([[483.550, -0.700], [-0.700, 0.002]])
TIMES = np.array([5, 10, 15, 30, 60, 120, 180, 240])

rng = np.random.default_rng(1985)
rats = []
for rat in range(35):
    group = sorted(EFFECTS)[rat * 4 // 35]
    # As in the real study, some rats do not live to the last measurement.
    time = TIMES[: len(TIMES) if rng.random() < 0.6 else rng.integers(2, len(TIMES))]
    z = np.column_stack([np.ones(len(time)), time])
    root = np.linalg.cholesky(z @ DELTA @ z.T + SIGMA2 * np.eye(len(time)))
    noise = root @ rng.standard_normal(len(time))
    bp = (INTERCEPT + SLOPE * time + EFFECTS[group] + noise).round(1)
    rats.append(pd.DataFrame({"rat": rat + 1, "group": group, "time": time, "bp": bp}))
pd.concat(rats).to_csv("ellipmix/datasets/blood_pressure.csv", index=False)
