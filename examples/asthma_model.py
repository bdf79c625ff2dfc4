"""A mixed model with a wind direction, on simulated county data.

The model is of the kind in Stockton's (2023) analysis of adult asthma in US counties: weather and
air quality as fixed effects, the cosine and sine of the wind direction among them, and a random
intercept for each state. Every number here is simulated, and says nothing about asthma.

Run: python examples/asthma_model.py [--quick]
"""

import argparse

import numpy as np
import pandas as pd

import mipy

AMPLITUDE, PEAK = 0.4, 350.0
FORMULA = (
    "asthma ~ humidity + temperature + wind_speed + ozone_days + cos(wind_dir) + sin(wind_dir)"
)


def simulate(states, counties, rng):
    """Counties whose wind is more often unrecorded where the air is dry."""
    rows = states * counties
    state = np.repeat(np.arange(states), counties)
    east, north = rng.normal([[-0.8], [0.4]], 1, (2, rows))
    data = pd.DataFrame(
        {
            "state": pd.Categorical([f"S{number:02}" for number in state]),
            "humidity": rng.normal(65, 8, rows),
            "temperature": rng.normal(13, 4, states)[state] + rng.normal(0, 1.5, rows),
            "wind_speed": rng.gamma(9, 0.4, rows),
            "wind_dir": np.degrees(np.arctan2(east, north)) % 360,
            "ozone_days": rng.poisson(150, rows).astype(float),
        }
    )
    data["asthma"] = (
        7
        + 0.02 * data["humidity"]
        - 0.05 * data["temperature"]
        + 0.01 * data["ozone_days"]
        + AMPLITUDE * np.cos(np.radians(data["wind_dir"] - PEAK))
        + rng.normal(0, 0.7, states)[state]
        + rng.normal(0, 0.6, rows)
    )
    no_wind = rng.random(rows) < np.where(data["humidity"] < 65, 0.35, 0.15)
    data.loc[no_wind, ["wind_dir", "wind_speed"]] = np.nan
    data.loc[rng.random(rows) < 0.2, "ozone_days"] = np.nan
    return data


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--quick", action="store_true", help="fewer states and imputations")
    states, m = (10, 3) if parser.parse_args().quick else (40, 20)

    data = simulate(states, 25, np.random.default_rng(1))
    # The state is a category, so the imputation models allow each state a level of its own.
    mi = mipy.impute(data, m=m, seed=1, kinds={"wind_dir": "degrees", "wind_speed": "positive"})
    fits = mi.fit(FORMULA, "mixedlm", groups="state")
    pooled = fits.pool()

    print(f"Simulated data: {len(data):,} counties in {states} states\n")
    print(pooled.summary())
    print(f"\nThe wind's effect (simulated with amplitude {AMPLITUDE} and peak {PEAK:g} degrees)")
    print(pooled.harmonics().round(3).to_string())
    print("\nEach term, given the others")
    print(pooled.wald_test_terms().round(3).to_string())
    print("\nStandard errors, beside those of the complete cases")
    print(fits.complete_case().xs("std_error", axis=1, level=1).round(4).to_string())


if __name__ == "__main__":
    main()
