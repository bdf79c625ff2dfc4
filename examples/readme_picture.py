"""Draw docs/images/readme.png: three days of real weather are hidden, and then imputed.

python examples/readme_picture.py [PATH]

The data are the bundled hourly records of three New York airports (nycflights13, CC0).
"""

import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

import mipy
from mipy.plots import style

STATION, START, END = "JFK", "2013-03-12", "2013-03-14 23:00"
SHOWN = {"start": "2013-03-09", "end": "2013-03-17"}
NAMES = {"temp": "temperature (°F)", "wind_speed": "wind speed (mph)", "wind_dir": "wind direction"}


def main(path):
    weather = mipy.datasets.nyc_weather().loc["2013-02":"2013-04", ["station", *NAMES, "pressure"]]
    outage = (weather["station"] == STATION) & (weather.index >= START) & (weather.index <= END)
    truth, data = weather[outage], weather.copy()
    data.loc[outage, [*NAMES, "pressure"]] = np.nan
    mi = mipy.impute(data, "timeseries", neighbours=True, m=39, seed=1)

    figure = Figure((9, 5.6), layout="constrained")
    axes = figure.subplots(len(NAMES), sharex=True)
    for ax, (name, words) in zip(axes, NAMES.items(), strict=True):
        mipy.plots.series(mi, name, station=STATION, ax=ax, **SHOWN)
        keys = list(ax.get_legend().legend_handles)
        ax.get_legend().remove()
        ax.plot(truth.index, truth[name], "o", color=style.INK, ms=2.2, mew=0)
        ax.set_ylabel(words)
    keys.append(Line2D([], [], ls="", marker="o", ms=3, color=style.INK, label="the hidden truth"))
    style.legend(axes[0], keys)
    axes[0].set_title(
        "Three days hidden at JFK airport, imputed from its record and two neighbours",
        loc="left",
        pad=22,
        weight="bold",
    )
    figure.align_ylabels()
    figure.savefig(path, dpi=130)
    print(f"saved: {path}")


if __name__ == "__main__":
    main(sys.argv[1] if sys.argv[1:] else Path(__file__).parents[1] / "docs/images/readme.png")
