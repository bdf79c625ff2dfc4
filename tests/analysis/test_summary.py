import io
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

import mipy
from mipy.analysis import Estimate

NAMES = ["<b>x</b> & $y$", "=1+1", r"[a]_50% \input{b}", 'one, "two"']


@pytest.fixture
def pooled():
    values = np.array([1.5, 2.5e-7, -3e9, 0.25])
    return mipy.pool(
        [Estimate(dict(zip(NAMES, values * f, strict=True)), values**2) for f in (0.99, 1.01)]
    )


def test_text_reads_like_statsmodels(mi):
    lines = mi.fit("y ~ x").pool().summary(alpha=0.1).as_text().splitlines()
    header = next(line for line in lines if "coef" in line)
    assert header.split() == ["coef", "std", "err", "t", "df", "P>|t|", "[0.05", "0.95]", "fmi"]
    assert max(map(len, lines)) == 78 and lines[2].split()[:3] == ["Dep.", "Variable:", "y"]


def test_small_and_large_numbers_keep_their_digits(pooled):
    assert "2.500e-07" in str(pooled) and "-3.000e+09" in str(pooled)


def test_names_stay_text_in_html(pooled):
    page = ElementTree.fromstring(pooled._repr_html_())
    assert ["".join(cell.itertext()) for cell in page.findall(".//tbody/tr/th")] == NAMES


def test_names_stay_text_in_latex(pooled):
    text = pooled.summary().as_latex()
    assert r"\textless{}b\textgreater{}x\textless{}/b\textgreater{} \& \$y\$ & 1.5000" in text
    assert r"{[}a{]}\_50\% \textbackslash{}input\{b\} &" in text


def test_csv_holds_the_whole_table_and_no_formula(pooled):
    read = pd.read_csv(io.StringIO(pooled.summary().as_csv()), index_col="term")
    assert list(read.index) == [NAMES[0], "'=1+1", *NAMES[2:]]
    np.testing.assert_allclose(read, pooled.table, rtol=1e-12)
