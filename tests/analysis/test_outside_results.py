"""Results of other libraries that are no estimates."""

import pandas as pd
import pytest
import statsmodels.api as sm
from scipy.stats import chi2_contingency

import mipy
from mipy.errors import FitError


def test_scipys_chi_square_is_pooled_by_d2(mi):
    expected = mi.fit(mipy.statistics.chi_square("g", "choice")).pool(test="D2").table
    fits = mi.fit(lambda d: chi2_contingency(pd.crosstab(d.g, d.choice)))
    for found in (fits.pool(), mipy.pool(list(fits))):
        pd.testing.assert_frame_equal(found.table, expected)


def test_a_survival_curve_is_refused_with_the_call_that_pools_it(mi):
    with pytest.raises(FitError, match="kaplan_meier"):
        mi.fit(lambda d: sm.SurvfuncRight(d.time, d.event))
