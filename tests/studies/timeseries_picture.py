"""Draw docs/images/timeseries_gap.png: two hidden days of real weather at JFK, filled two ways."""

from pathlib import Path

import matplotlib.dates as dates
import numpy as np
from matplotlib.figure import Figure
from timeseries_gaps import crps, interpolate

import mipy

GAP, SHOWN = slice("2013-04-10", "2013-04-11"), slice("2013-04-08 12:00", "2013-04-13 11:00")
PANELS = {"temp": "Temperature (°F)", "wind_speed": "Wind speed (mph)"}


def main():
    weather = mipy.datasets.nyc_weather().drop(columns="wind_gust")
    truth = weather[weather.pop("station") == "JFK"].asfreq("h")
    holed = truth.copy()
    holed.loc[GAP, ["temp", "dewp", "humid", "wind_speed", "wind_dir"]] = np.nan
    frames = list(mipy.impute(holed, m=19, seed=1))
    gap, shown = (truth.index.slice_indexer(part.start, part.stop) for part in (GAP, SHOWN))
    joined, times = slice(gap.start - 1, gap.stop + 1), truth.index

    figure = Figure(figsize=(9, 4.8), layout="constrained")
    grid = figure.subplots(2, 2, sharex=True, sharey="row")
    for (name, label), (left, right) in zip(PANELS.items(), grid, strict=True):
        line, draws = interpolate(holed[name], False)[None], np.array([f[name] for f in frames])
        left.plot(times[joined], line[0, joined], color="#d55e00", label="straight line")
        edges = draws[:, joined].min(axis=0), draws[:, joined].max(axis=0)
        right.fill_between(
            times[joined], *edges, color="#0072b2", alpha=0.15, lw=0, label="range of 19 draws"
        )
        right.plot(
            times[joined],
            draws[:3, joined].T,
            color="#0072b2",
            lw=0.8,
            label=["three draws", "_", "_"],
        )
        for axes, title, fill in ((left, "Interpolation", line), (right, "timeseries", draws)):
            axes.plot(holed[name].iloc[shown], color="black", lw=1.2)
            axes.plot(truth[name].iloc[gap], ".", color="black", ms=3, label="hidden truth")
            score = crps(fill[:, gap], truth[name].to_numpy()[gap], False)
            axes.set_title(f"{title}: CRPS {score:.1f}", loc="left", fontsize=10)
            axes.xaxis.set_major_formatter(dates.DateFormatter("%d %b"))
            axes.spines[["top", "right"]].set_visible(False)
        left.set_ylabel(label)
    handles = [grid[0, 0].get_lines()[0], *grid[0, 1].get_legend_handles_labels()[0]]
    figure.legend(handles=handles, loc="outside lower center", ncols=4, frameon=False)
    figure.savefig(Path(__file__).parents[2] / "docs/images/timeseries_gap.png", dpi=90)


if __name__ == "__main__":
    main()
