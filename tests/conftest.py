import os

from hypothesis import settings

# Each pytest worker has one core, on which BLAS threads would only compete.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("MPLBACKEND", "Agg")

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=12, database=None)
settings.load_profile("seeded")


def pytest_make_parametrize_id(val, argname):
    """A compressed file holds its time, and workers must agree on the names of the tests."""
    return argname if isinstance(val, bytes) else None
