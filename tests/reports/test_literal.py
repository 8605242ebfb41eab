"""In a notebook, MathJax would typeset whatever stands between two dollar signs."""

import pickle

import pandas as pd

import ellipmix as em


def test_a_dollar_sign_in_a_label_stays_text_in_every_table():
    data = em.datasets.orthodont()
    data = data.assign(sex="$" + data.sex.astype(str), subject="$" + data.subject.astype(str))
    fit = em.fit("distance ~ age + sex + (1|`$id`)", data.rename(columns={"subject": "$id"}))
    summary, test = fit.summary(), fit.test("sex")
    tables = [fit.ranef(), fit.vcov(), fit.vcov().round(2), fit.varcorr(), fit.diagnostics()]
    tables += [fit.to_frame(), summary.scatter, summary.coefficients, test.to_frame()]
    for table in [*tables, fit.confint("sex"), fit.means("sex"), fit.envelope(5)]:
        assert "mathjax_ignore" in table._repr_html_()
    assert type(pickle.loads(pickle.dumps(fit.ranef()))) is pd.DataFrame
