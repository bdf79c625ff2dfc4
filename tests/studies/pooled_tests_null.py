"""How often each pooled test rejects a true hypothesis at 5%.

python tests/studies/pooled_tests_null.py [samples]

Each simulated sample has 200 rows. The outcome y and the factor h each lose a quarter of their
values, at random given x, and are imputed 5 times by the default methods. y's model has every
term that is tested.
"""

import sys
import warnings

import numpy as np
import pandas as pd
from scipy.special import expit

import mipy
from mipy import statistics

ROWS = 200
DESIGN = {"sampling_weights": "weight", "sampling_clusters": "site"}


def sample(rng):
    x, follow_up = rng.normal(size=ROWS), rng.exponential(size=(2, ROWS))
    data = pd.DataFrame(
        {
            "x": x,
            "y": 0.6 * x + rng.normal(size=ROWS),
            "g": rng.choice(list("ABC"), ROWS, p=[0.25, 0.35, 0.4]),
            "b": rng.integers(2, size=ROWS),
            "h": rng.choice(list("pqr"), ROWS),
            "time": np.minimum(follow_up[0], 2 * follow_up[1]),
            "event": (follow_up[0] < 2 * follow_up[1]).astype(int),
            "weight": rng.uniform(1, 3, ROWS),
            "site": np.arange(ROWS) // 4,
        }
    )
    for name in ("y", "h"):
        data[name] = data[name].mask(rng.random(ROWS) < expit(0.7 * x - 1.2))
    return data


def p_values(seed):
    mi = mipy.impute(
        sample(np.random.default_rng(seed)),
        m=5,
        seed=seed,
        workers=1,
        iterations=1,  # neither incomplete column predicts the other
        kinds={"weight": "passthrough", "site": "passthrough"},
        predictors={"y": "g * b + x + I(x**2) + I(x**3)", "h": ["g", "x", "time", "event"]},
    )

    def fit(*args, **options):
        return mi.fit(*args, workers=1, **options)

    def test(statistic, **options):
        return fit(statistic, **options).pool().pvalues.iloc[0]

    factorial = fit("y ~ g * b + x")
    means, second = factorial.marginal_means("g"), factorial.anova(2)["p_value"]
    return {
        "t": test(statistics.t_test("y", by="b")),
        "rank, 2 groups": test(statistics.rank_test("y", by="b")),
        "rank, 3 groups": test(statistics.rank_test("y", by="g")),
        "chi-square": test(statistics.chi_square("h", "g")),
        "log-rank": test(statistics.log_rank("time", "event", "h")),
        "type II, main effect": second["g"],
        "type II, interaction": second["g:b"],
        "type III, main effect": factorial.anova(3)["p_value"]["g"],
        "any pair, Holm": means.pairwise("holm")["p_value"].min(),
        "any pair, Tukey": means.pairwise("tukey")["p_value"].min(),
        "line against spline": fit("y ~ bs(x, df=3)").compare("y ~ x").p_value,
        "survey t": test(statistics.t_test("y", by="b"), **DESIGN),
    }


if __name__ == "__main__":
    warnings.simplefilter("ignore", mipy.MipyWarning)
    count = int(sys.argv[1]) if sys.argv[1:] else 500
    rejected = pd.DataFrame(map(p_values, range(count))) < 0.05
    print((100 * rejected.mean()).round(1).to_string())
    print(f"percent of {count} samples; Monte Carlo error {100 * (0.0475 / count) ** 0.5:.1f}")
