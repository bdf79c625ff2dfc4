import numpy as np
import pandas as pd
import pytest
from scipy import stats


@pytest.fixture(scope="session")
def sea():
    """400 simulated hours in two persistent regimes, with a column of each family."""
    rng = np.random.default_rng(3)
    state = (rng.random(400) < 0.1).cumsum() % 2
    frame = pd.DataFrame(
        {
            "dir": np.degrees(rng.vonmises(np.array([0.1, 2])[state], 3)) % 360,
            "wind": rng.gamma(4, 1 + state) * (rng.random(400) > 0.2 - 0.1 * state),
            "pressure": 1013 - 8 * state + 5 * rng.standard_normal(400),
            "ships": rng.poisson(2 + 2 * state).astype(float),
            "sky": np.array(["clear", "fog", "rain"])[rng.binomial(2, 0.3 + 0.3 * state)],
        },
        pd.date_range("2020-01-01", periods=400, freq="h", name="time"),
    )
    frame = frame.mask(rng.random(frame.shape) < 0.15)
    frame.attrs["kinds"] = {"dir": "degrees", "wind": "positive", "ships": "count"}
    return frame


@pytest.fixture(scope="session")
def densities():
    """Rows × columns: the densities of `sea` in one class, from scipy, and 1 where missing."""

    def evaluate(frame, own):
        zero = own["wind", "P(0)"]
        sky = {level: own["sky", f"P({level})"] for level in ("clear", "fog")}
        sky["rain"] = 1 - sum(sky.values())
        size = stats.gamma.pdf(frame["wind"], own["wind", "shape"], scale=own["wind", "scale"])
        columns = [
            stats.vonmises.pdf(
                np.radians(frame["dir"] - own["dir", "mean"]), own["dir", "concentration"]
            ),
            np.where(frame["wind"] == 0, zero, (1 - zero) * size),
            stats.norm.pdf(frame["pressure"], own["pressure", "mean"], own["pressure", "sd"]),
            stats.poisson.pmf(frame["ships"], own["ships", "rate"]),
            [sky.get(level, 1) for level in frame["sky"].tolist()],
        ]
        return np.nan_to_num(np.column_stack(columns), nan=1)

    return evaluate


@pytest.fixture(scope="session")
def check_maximum():
    """Check a fit against a log-likelihood of {(class, column, parameter): value}."""

    def check(fit, loglike, dependent):
        table = fit.estimates.drop(dependent)
        centre, scale = table["estimate"].to_numpy(), table["std_error"].to_numpy()

        def at(move):
            return loglike(dict(zip(table.index, centre + scale * move, strict=True)))

        # In units of the standard errors, the inverse Hessian must have a unit diagonal.
        moves, top = 0.005 * np.eye(len(centre)), at(0)
        up, down = (np.array([at(sign * move) for move in moves]) for sign in (1, -1))
        bends = up + down - 2 * top
        hessian = np.diag(bends)
        for i, j in zip(*np.triu_indices(len(moves), 1), strict=True):
            both = at(moves[i] + moves[j]) + at(-moves[i] - moves[j]) - 2 * top
            hessian[i, j] = hessian[j, i] = (both - bends[i] - bends[j]) / 2
        assert fit.loglike == pytest.approx(top, abs=1e-7)
        assert fit.bic == pytest.approx(-2 * top + len(centre) * np.log(fit.nobs))
        np.testing.assert_allclose((up - down) / 0.01, 0, atol=2e-3)
        np.testing.assert_allclose(np.linalg.inv(-hessian / 0.005**2).diagonal(), 1, rtol=1e-3)

    return check
