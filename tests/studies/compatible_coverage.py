"""Bias and coverage after imputing simulated survival data, and simulated rows in clusters.

The models are fitted here with numpy, for speed. A logistic mixed model is too slow even so: binary
and ordinal cells score an ordinary logistic regression with clustered errors, whose true value
comes from one very large sample. "Spread" is the mean estimate of a variance between clusters over
that of the complete data. Results are saved by cell, and a later run adds only what is lacking.
"""

import argparse
import json
import time
import warnings
import zlib
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.optimize import minimize
from scipy.special import expit, stdtrit

import mipy
from mipy.analysis.pooling.rubin import combine
from mipy.models.risk_sets import RiskSets, score_and_information


def hide(frame, name, cause, rng, share=0.3, by=None):
    """Missing at random: the log odds of a gap rise by 1 for each deviation of the cause's rank."""
    if by is not None:
        cause = cause.groupby(by).mean()
    ranks = (cause.rank(pct=True) - 0.5) * 12**0.5
    gaps = rng.random(len(ranks)) < expit(ranks + 1.2 * np.log(share / (1 - share)))
    return frame.assign(**{name: frame[name].mask((gaps if by is None else gaps[by]).to_numpy())})


def patients(rng, kind, rows=500):
    z, s = rng.normal(size=rows), rng.integers(3, size=rows)
    x = 0.5 * z + 0.87 * rng.normal(size=rows)
    if kind == "binary":
        x = 1.0 * (rng.random(rows) < expit(z))
    if kind in ("strata", "imputed strata"):
        x += 0.6 * (s == 1)
    score = 0.7 * x + 0.4 * z + {"product": 0.4 * x * z, "square": -0.3 * x**2}.get(kind, 0)
    shape = np.array([0.7, 1.5, 3])[s] if "strata" in kind else 1.5
    death, lost = (
        (rng.exponential(size=rows) / np.exp(score)) ** (1 / shape),
        rng.uniform(0, 3, rows),
    )
    entry = rng.uniform(0, 0.8, rows) * (kind == "entry")
    if kind == "ties":
        death, lost = np.ceil(4 * death), np.ceil(4 * lost)
    end = np.minimum(death, entry + lost)
    frame = pd.DataFrame({"time": end, "event": 1 * (death == end), "x": x, "z": z})
    if kind == "entry":
        frame = frame.assign(entry=entry)[death > entry].reset_index(drop=True)
    if "strata" in kind:
        frame["s"] = s if kind == "strata" else pd.Categorical(s)
    data = hide(frame, "x", frame["time"], rng, 0.4)
    return frame, hide(data, "s", frame["time"], rng, 0.15) if kind == "imputed strata" else data


def visits(rng, subjects=300):
    """Up to four spells each, with x fixed for the subject and z changing between spells."""
    x, z = rng.normal(size=(subjects, 1)), rng.normal(size=(subjects, 4))
    waits = rng.exponential(size=z.shape) / (0.25 * np.exp(0.7 * x + 0.4 * z))
    who, spell = np.nonzero((waits < 1).cumsum(axis=1) - (waits < 1) == 0)
    wait = waits[who, spell]
    frame = pd.DataFrame({"id": who, "entry": 1.0 * spell, "time": spell + np.minimum(wait, 1)})
    frame = frame.assign(event=1 * (wait < 1), x=x[who, 0], z=z[who, spell])
    return frame, hide(frame, "x", frame["time"], rng, 0.4, frame["id"])


def cox(frame, first="x"):
    x, z = frame["x"].to_numpy(), frame["z"].to_numpy()
    matrix = np.column_stack([*{"x": [], "product": [x * z], "square": [x**2]}[first], x, z])
    # Strata are laid end to end in time.
    origin = 1000.0 * np.asarray(frame.get("s", 0), float)
    entry = origin + np.asarray(frame.get("entry", 0 * x))
    sets = RiskSets.of(origin + frame["time"].to_numpy(), frame["event"].to_numpy() == 1, entry)
    point, ones = np.zeros(matrix.shape[1]), np.ones(len(x))
    for _ in range(30):
        scores, information = score_and_information(
            sets, matrix, np.exp(matrix @ point), ones, True
        )
        cov = np.linalg.inv(information)
        step = cov @ scores.sum(axis=0)
        point += step / max(2 * np.abs(step).max(), 1)
        if np.abs(step).max() < 1e-4:
            break
    return point[0], cov[0, 0], frame["event"].sum() - len(point), np.nan


def pupils(rng, holes, kind="linear", slope=0.5, schools=50, size=15):
    g = np.repeat(np.arange(schools), size)
    w = rng.normal(size=schools)[g]
    x = 0.5 * rng.normal(size=schools)[g] + 0.87 * rng.normal(size=len(g))
    if kind == "binary x":
        x = 1.0 * (rng.random(len(g)) < expit(rng.normal(size=schools)[g]))
    effects = rng.normal(size=(2, schools))[:, g]
    y = 0.7 * effects[0] + (0.6 + slope * effects[1]) * x + 0.5 * w
    if kind in ("binary", "ordinal"):
        latent = y + 0.4 * effects[0] + rng.logistic(size=len(g))
        y = 1.0 * np.digitize(latent, [0] if kind == "binary" else [-1.5, 0, 1.2])
    else:
        y += rng.normal(size=len(g))
    frame = pd.DataFrame({"g": g, "y": y, "x": x, "w": w})
    cause = frame["x" if holes == "y" else "y"]
    return frame, hide(frame, holes, cause, rng, by=frame["g"] if holes == "w" else None)


def mixed(frame, scored=1):
    """y ~ x + w + (x | g) by REML, for rows sorted into clusters of one size."""
    count, rows = frame["g"].nunique(), len(frame)
    both = np.column_stack([np.ones(rows), frame[["x", "w", "y"]]]).reshape(count, -1, 4)
    products = both.transpose(0, 2, 1) @ both
    whole = products.sum(axis=0)

    def solve(point):
        factor = np.array([[point[0], 0], [point[1], point[2]]])
        crossed = factor.T @ products[:, :2]
        inner = crossed[:, :, :2] @ factor + np.eye(2)
        left = whole - crossed.reshape(-1, 4).T @ np.linalg.solve(inner, crossed).reshape(-1, 4)
        logs = np.log(np.linalg.cholesky(left).diagonal())
        return np.log(np.linalg.det(inner)).sum() / 2 + logs[:3].sum() + (rows - 3) * logs[3], left

    point = minimize(lambda p: solve(p)[0], [0.7, 0, 0.5], method="SLSQP", tol=1e-4).x
    left = solve(point)[1]
    inverse = np.linalg.inv(left[:3, :3])
    estimate = inverse @ left[3, :3]
    variance = (left[3, 3] - estimate @ left[3, :3]) / (rows - 3)
    spread = variance * (point[1:] @ point[1:] if scored == 1 else point[0] ** 2)
    return estimate[scored], variance * inverse[scored, scored], count - 2, spread


def marginal(frame, cut=0.5):
    """The slope of x in a logistic regression, and the variance of the clusters' residual means."""
    matrix, y = (
        np.column_stack([frame[["x", "w"]], np.ones(len(frame))]),
        frame["y"].to_numpy() > cut,
    )
    point, count = np.zeros(3), frame["g"].nunique()
    for _ in range(6):
        mean = expit(matrix @ point)
        cov = np.linalg.inv((matrix.T * mean * (1 - mean)) @ matrix)
        point += cov @ matrix.T @ (y - mean)
    residuals = (y - mean).reshape(count, -1)
    sums = (residuals * (matrix @ cov[0]).reshape(count, -1)).sum(axis=1)
    spread = residuals.mean(axis=1).var(ddof=2) - residuals.var(
        axis=1, ddof=1
    ).mean() * count / len(y)
    return point[0], sums @ sums * count / (count - 2), count - 2, spread


@dataclass(frozen=True)
class Cell:
    """A ``truth`` of None is the estimate in one very large sample."""

    name: str
    draw: Callable
    fit: Callable
    truth: float | None
    options: dict = field(default_factory=dict)


def cells():
    # Five iterations are half the default, and a lone column drawn in the ordinary way needs one.
    def survival(name, kind, formula, first="x", truth=0.7, iterations=5):
        options = {"analysis": formula, "iterations": iterations}
        draw, fit = partial(patients, kind=kind), partial(cox, first=first)
        return Cell(f"Cox, {name}", draw, fit, truth, options)

    plain = "Surv(time, event) ~ x + z"
    yield survival("normal x", "normal", plain, iterations=10)
    yield survival("normal x, without analysis=", "normal", None, iterations=1)
    yield survival("binary x", "binary", plain)
    yield survival("strata", "strata", f"{plain} + strata(s)")
    yield survival("delayed entry", "entry", "Surv(entry, time, event) ~ x + z")
    yield survival("twelve tied times", "ties", plain)
    yield survival("x:z", "product", f"{plain} + x:z", "product", 0.4)
    yield survival("square", "square", f"{plain} + I(x**2)", "square", -0.3)
    yield survival("incomplete strata", "imputed strata", f"{plain} + strata(s)")
    spells = {"analysis": "Surv(entry, time, event) ~ x + z", "iterations": 5}
    yield Cell("Cox, spells", visits, cox, 0.7, spells)

    slopes, once = {"analysis": "y ~ x + w + (x | g)", "iterations": 5}, {"iterations": 1}
    of_y, of_x, of_w = (partial(pupils, holes=name) for name in "yxw")
    formula = {"predictors": {"y": "x + w + (x | g)"}} | once
    yield Cell("Slopes, y", of_y, mixed, 0.6, slopes | once)
    yield Cell("Slopes, y by matching", of_y, mixed, 0.6, formula)
    yield Cell("Slopes, y with cluster= alone", of_y, mixed, 0.6, {"cluster": "g"} | once)
    yield Cell("Slopes, x", of_x, mixed, 0.6, slopes)
    yield Cell("Slopes, binary x", partial(of_x, kind="binary x"), mixed, 0.6, slopes)
    yield Cell("Slopes, cluster-level w", of_w, partial(mixed, scored=2), 0.5, slopes)
    yield Cell("Logistic, y", partial(of_y, kind="binary"), marginal, None, slopes | once)
    yield Cell("Logistic, x", partial(of_x, kind="binary"), marginal, None, slopes)
    default = {"cluster": "g"} | once
    yield Cell(
        "Intercepts, binary y", partial(of_y, kind="binary", slope=0), marginal, None, default
    )
    ordinal, fit = {"kinds": {"y": "ordinal"}}, partial(marginal, cut=2.5)
    yield Cell("Slopes, ordinal y", partial(of_y, kind="ordinal"), fit, None, formula | ordinal)


def sample(cell, truth, number, m):
    rng = np.random.default_rng([zlib.crc32(cell.name.encode()), number])
    full, data = cell.draw(rng)
    with warnings.catch_warnings(record=True, action="always") as caught:
        mi = mipy.impute(data, m=m, seed=number, workers=1, **cell.options)
    fits, whole = np.array([cell.fit(frame) for frame in mi]), cell.fit(full)
    pooled = combine(fits[:, :1], fits[:, 1:2], fits[0, 2])
    error = pooled.estimate[0] - truth
    return (
        error / truth,
        (whole[0] - truth) / truth,
        abs(error) <= stdtrit(pooled.df[0], 0.975) * pooled.total[0] ** 0.5,
        abs(whole[0] - truth) <= stdtrit(whole[2], 0.975) * whole[1] ** 0.5,
        bool(caught),
        fits[:, 3].mean(),
        whole[3],
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=500)
    parser.add_argument("-m", type=int, default=5)
    parser.add_argument("--only", nargs="*", default=[""], help="cells whose name has one of these")
    parser.add_argument("--output", type=Path, default=Path("compatible.json"))
    given = parser.parse_args()
    saved = json.loads(given.output.read_text()) if given.output.exists() else {}
    print("| Cell | Bias % ± error | Complete | Covered % | Complete | Warned % | Spread |")
    for cell in cells():
        if not any(text in cell.name for text in given.only):
            continue
        results, start, truth = saved.setdefault(cell.name, []), time.process_time(), cell.truth
        if truth is None:
            truth = cell.fit(cell.draw(np.random.default_rng(0), schools=100_000)[0])[0]
        for number in range(len(results), given.samples):
            results.append([float(each) for each in sample(cell, truth, number, given.m)])
        given.output.write_text(json.dumps(saved))
        bias, whole, *shares, spread, complete = 100 * np.mean(results, axis=0)
        error = 100 * np.std(results, axis=0)[0] / len(results) ** 0.5
        figures = [f"{bias:+.1f} ± {error:.1f}", f"{whole:+.1f}", *(f"{s:.1f}" for s in shares)]
        figures += [f"{spread / complete:.2f}", f"{time.process_time() - start:.0f} s"]
        print("|", " | ".join([cell.name, *figures]), "|", flush=True)


if __name__ == "__main__":
    main()
