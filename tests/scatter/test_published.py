"""Other people's log-likelihoods. benchmarks/published.py fits all of the book's models."""

import runpy

import pandas as pd
import pytest
from support import REFERENCE, ROOT, reference_data, require_r

PUBLISHED = runpy.run_path(str(ROOT / "benchmarks/published.py"))


def test_the_models_of_mmrm():
    fev, rows = reference_data("fev"), pd.read_csv(REFERENCE / "mmrm.csv")
    found = [PUBLISHED["mmrm_fit"](row, fev).loglik for _, row in rows.iterrows()]
    assert len(found) == 28
    assert found == pytest.approx(rows["loglik"].tolist(), abs=1e-4)


@pytest.mark.parametrize(
    "model",
    ["fm3Dial.lme", "fm4Dial.lme", "fm3Dial.gls", "fm3Ovar.lme", "fm5Ovar.lme", "fm3Wheat2"],
)
def test_the_book_of_nlme_as_typed(model):
    require_r("nlme")
    reference_data("fev")
    row = pd.read_csv(REFERENCE / "textbook.csv", index_col="model").loc[model]
    fit = PUBLISHED["textbook_fit"](model, PUBLISHED["book_data"](row["data"]))
    assert fit.loglik == pytest.approx(row["loglik"], abs=1e-4)
