"""The tables of the validity study: simulated ones, and samples from real populations."""

import os
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats
from scipy.special import expit, logit


def _levels(latent, cuts, rng, ordered):
    codes = np.searchsorted(cuts, latent + rng.logistic(size=len(latent)))
    return pd.Categorical.from_codes(codes, list("abcde")[: len(cuts) + 1], ordered=ordered)


def _nominal(z, rng):
    scores = np.outer(z, [0, 0.7, -0.7]) + rng.gumbel(size=(len(z), 3))
    return pd.Categorical.from_codes(scores.argmax(axis=1), list("abc"))


#: By shape, a column that depends on z, and the size of its effect: about half a deviation.
SHAPES = {
    "normal": (lambda z, r: 0.5 * z + r.normal(size=len(z)), 0.5),
    "skewed": (lambda z, r: r.gamma(2, np.exp(0.3 * z) / 2), 0.6),
    "bounded": (lambda z, r: 100 * r.beta(3 * expit(1 + z / 2), 3 * expit(-1 - z / 2)), 0.02),
    "zero-heavy": (lambda z, r: (r.random(len(z)) < expit(z / 2)) * r.gamma(2, 1, len(z)), 0.35),
    "integer": (lambda z, r: pd.array(np.rint(r.normal(140 + z, 3)), "Int64"), 0.15),
    "count": (lambda z, r: pd.array(r.poisson(r.gamma(3, np.exp(0.3 * z))), "Int64"), 0.18),
    "ordinal": (lambda z, r: _levels(z, [-1.5, 0, 1, 2.5], r, True), 0.35),
    "nominal": (_nominal, 0.8),
}
#: The same, for columns that stop sharply. They have about mean 0 and variance 1.
EDGES = {
    "flat": (lambda z, r: 12**0.5 * (_share(z, r) - 0.5), 0.5),
    "ceiling": (lambda z, r: 1.32 - 1.66 * stats.halfnorm.isf(_share(z, r)), 0.5),
    "floor": (lambda z, r: stats.expon.ppf(_share(z, r)) - 1, 0.5),
}


def _share(z, rng):
    return stats.norm.cdf(0.4 * z + 0.84**0.5 * rng.normal(size=len(z)))


def numbers(column):
    """A column as the analysis takes it: an ordinal one's score, and a nominal one's level b."""
    if not isinstance(column.dtype, pd.CategoricalDtype):
        return column.to_numpy(float)
    codes = column.cat.codes.to_numpy()
    return codes.astype(float) if column.cat.ordered else (codes == 1).astype(float)


def with_outcome(frame, score, analysis, rng):
    score = score - score.mean()
    if analysis == "linear":
        return frame.assign(y=score + rng.normal(size=len(frame)))
    if analysis == "logistic":
        return frame.assign(y=(rng.random(len(frame)) < expit(score - 0.3)).astype(float))
    death, end = rng.exponential(np.exp(-score)), rng.exponential(2, len(frame))
    return frame.assign(time=np.minimum(death, end), y=(death <= end).astype(float))


def covariate(shape, analysis, extra=None):
    """y depends on x, of that shape, on z and on an ``extra`` term with the coefficient 0.4."""
    make, effect = (SHAPES | EDGES)[shape]

    def draw(rows, rng):
        z = rng.normal(size=rows)
        frame = pd.DataFrame({"x": make(z, rng), "z": z})
        x = numbers(frame["x"])
        more = {None: 0, "x:z": (x - x.mean()) * z, "I(x**2)": x**2}[extra]
        return with_outcome(frame, effect * x - 0.4 * z + 0.4 * more, analysis, rng)

    return draw


def outcome(shape):
    """y has that shape, given z."""

    def draw(rows, rng):
        z = rng.normal(size=rows)
        return pd.DataFrame({"y": SHAPES[shape][0](z, rng), "z": z})

    return draw


def grouped(size, name):
    """Groups of ``size`` rows differ in both x and y."""

    def draw(rows, rng):
        codes = np.arange(rows) // size
        level, z = rng.normal(size=rows // size)[codes], rng.normal(size=rows)
        x = level + 0.5 * z + rng.normal(size=rows)
        y = 0.5 * x - 0.4 * z + 1.5 * level + rng.normal(size=rows)
        labels = codes if name == "id" else pd.Categorical([f"d{code}" for code in codes])
        return pd.DataFrame({name: labels, "x": x, "z": z, "y": y})

    return draw


def with_total(rows, rng):
    """Four items scored 1 to 5, and x, their total."""
    trait, z = rng.normal(size=(2, rows))
    items = np.clip(np.rint(3 + trait + 0.8 * rng.normal(size=(4, rows))), 1, 5)
    frame = pd.DataFrame(items.T, columns=["q1", "q2", "q3", "q4"]).assign(x=items.sum(axis=0), z=z)
    return with_outcome(frame, 0.15 * frame["x"].to_numpy() - 0.4 * z, "linear", rng)


@cache
def population(name):
    """A real table, as y, x, z and for survival time; None if its file is not at hand."""
    import statsmodels.api as sm

    if name == "visits":
        table = sm.datasets.randhie.load_pandas().data
        return table[["mdvis", "disea", "lpi"]].set_axis(["y", "x", "z"], axis=1)
    if name == "affairs":
        table = sm.datasets.fair.load_pandas().data
        rating = pd.Categorical(table["rate_marriage"], ordered=True)
        return pd.DataFrame({"y": 1.0 * (table["affairs"] > 0), "x": rating, "z": table["age"]})
    file, columns = {
        "weight": ("selfreport", {"wr": "y", "hr": "x", "age": "z"}),
        "language": ("brandsma", {"lpo": "y", "iqv": "x", "ses": "z"}),
        "death": ("flchain", {"death": "y", "kappa": "x", "age": "z"}),
        "survival": ("flchain", {"death": "y", "futime": "time", "age": "x", "kappa": "z"}),
    }[name]
    path = Path(os.environ.get("MIPY_R_DATA", "."), f"{file}.csv")
    if not path.exists():
        return None
    return pd.read_csv(path)[list(columns)].rename(columns=columns).dropna().astype(float)


def sampled(name):
    def draw(rows, rng):
        table = population(name)
        return table.iloc[rng.integers(len(table), size=rows)].reset_index(drop=True)

    draw.population = name
    return draw


def hidden(frame, holes, share, at_random, rng):
    """Each group of ``holes`` goes missing: by chance alone, or with the rank of y or of z."""
    frame, causes = frame.copy(), frame["z" if "y" in sum(holes, ()) else "y"]
    cause = stats.zscore(stats.rankdata(causes)) if at_random else np.zeros(len(frame))
    for number, names in enumerate(holes):
        chances = expit(logit(share) * (1.18 if at_random else 1) + (-1) ** number * cause)
        gone = rng.random(len(frame)) < chances
        for name in names:
            frame[name] = frame[name].mask(gone)
    return frame
