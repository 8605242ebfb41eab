"""What the tables and plots of means say about themselves."""

import numpy as np
import pytest
from matplotlib import pyplot

import ellipmix as em


@pytest.mark.parametrize(
    ("terms", "at", "says_where"),
    [
        ("age * sex", {}, False),
        ("age * sex", {"age": 9}, True),
        ("age * sex + I(age^2)", {}, True),
        ("log(age) * sex", {}, True),
        ("age * sex + offset(age^2)", {}, True),
    ],
)
def test_a_slope_says_where_it_is_taken_unless_that_cannot_matter(terms, at, says_where):
    m = em.fit(f"distance ~ {terms} + (1|subject)", em.datasets.orthodont())
    assert ("At age =" in " ".join(str(m.means("sex", slope="age", at=at)).split())) == says_where


def test_a_balanced_design_is_told_why_a_mean_has_no_exact_test():
    m = em.fit("grain ~ variety + (1|block/variety)", em.datasets.oats())
    with pytest.warns(em.EllipmixWarning, match="mixes errors of several levels"):
        m.means("variety", method="exact")


def test_the_means_of_crossed_factors_are_drawn_over_those_of_the_first():
    oats = em.datasets.oats()
    ax = em.fit("grain ~ variety + (1|block) + (1|nitro)", oats).plot_means("variety")
    drawn = ax.collections[0].get_offsets()[:, 1]
    labels = [text.get_text() for text in ax.get_legend().get_texts()]
    pyplot.close(ax.figure)
    assert "Observed mean of each block" in labels
    expected = oats.groupby(["variety", "block"])["grain"].mean()
    assert np.sort(drawn).tolist() == pytest.approx(sorted(expected))
