"""Bias and coverage after `lasso`, on simulated tables with more columns than rows.

    python tests/studies/wide_tables.py [samples [design ...]] [--peer METHOD]

x depends on three of the columns, and y on x and two of them. About 30% of x is missing, more
often where y and one of its own predictors are high. The estimands are the three slopes of y, and
the mean of x. With --peer, the same tables go to that method of R's mice, such as lasso.norm.
"""

import argparse
import subprocess
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from measures import least_squares, mean, summary
from scipy.special import expit

import mipy

M = 5
TRUTH = {"x": 0.6, "shared": 0.5, "other": 0.5, "mean of x": None}
#: Rows, further columns, how those are related, whether x is binary, and how many have gaps.
DESIGNS = {
    "numeric": (200, 250, "chain", False, 0),
    "binary": (300, 350, "chain", True, 0),
    "factors": (200, 250, "factors", False, 0),
    "small": (100, 150, "chain", False, 0),
    "many_gaps": (200, 250, "chain", False, 6),
}
MICE = f"""
suppressMessages(library(mice))
arguments <- commandArgs(TRUE)
shape <- as.integer(arguments[3:5])
tables <- array(readBin(arguments[1], "double", prod(shape)), shape)
set.seed(1)
draws <- apply(tables, 3, function(table) {{
  x <- table[, 1]
  seen <- !is.na(x)
  if (grepl("logreg", arguments[2])) x <- factor(ifelse(seen, x, NA))
  method <- get(paste0("mice.impute.", arguments[2]))
  replicate({M}, replace(table[, 1], !seen, as.numeric(as.character(method(x, seen, table[, -1])))))
}})
writeBin(as.vector(draws), arguments[1])
"""


def simulate(design, rng):
    """The complete table, whose first columns are x, y, shared and other; and it with gaps."""
    rows, width, relation, binary, incomplete = DESIGNS[design]
    others = rng.standard_normal((rows, width))
    if relation == "factors":
        others = (others + rng.standard_normal((rows, 5))[:, np.arange(width) % 5]) / np.sqrt(2)
    else:
        for place in range(1, width):
            others[:, place] = 0.5 * others[:, place - 1] + np.sqrt(0.75) * others[:, place]
    score = 0.5 * (others[:, 0] + others[:, 10] - others[:, 21])
    x = score + 0.8 * rng.standard_normal(rows)
    if binary:
        x = np.where(rng.random(rows) < expit(2 * score), 1.0, -1.0)
    y = 0.6 * x + 0.5 * (others[:, 0] + others[:, 5]) + rng.standard_normal(rows)
    whole = np.column_stack([x, y, others[:, [0, 5]], np.delete(others, [0, 5], axis=1)])
    holes = np.zeros(whole.shape, bool)
    holes[:, 0] = rng.random(rows) < expit(0.5 * (y + others[:, 10]) - 1)
    holes[:, 2 : 2 + incomplete] = rng.random((rows, incomplete)) < 0.1
    return whole, np.where(holes, np.nan, whole)


def analyse(table):
    return np.hstack([least_squares(table[:, 1], table[:, [0, 2, 3]]), mean(table[:, 0])])


def by_mipy(design, tables):
    kinds = {0: "binary"} if DESIGNS[design][3] else None
    # A lone incomplete column needs one visit.
    iterations = 5 if DESIGNS[design][4] else 1
    # Each table is a group of one call, since encoding so many columns takes longer than imputing.
    for first in range(0, len(tables), 50):
        batch = tables[first : first + 50]
        frame = pd.concat(dict(enumerate(map(pd.DataFrame, batch))), names=["sample", None])
        options = {"kinds": kinds, "iterations": iterations, "by": "sample", "workers": 1}
        sets = [
            each.iloc[:, :4] for each in mipy.impute(frame, "lasso", m=M, seed=first, **options)
        ]
        yield from np.reshape(sets, (M, len(batch), -1, 4)).swapaxes(0, 1)


def by_mice(method, tables):
    stack = np.array(tables).T.swapaxes(0, 1)
    with tempfile.TemporaryDirectory() as folder:
        script, file = Path(folder, "peer.R"), Path(folder, "tables.bin")
        script.write_text(MICE)
        stack.T.tofile(file)
        subprocess.run(["Rscript", script, file, method, *map(str, stack.shape)], check=True)
        draws = np.fromfile(file).reshape(len(tables), M, -1)
    for table, filled in zip(tables, draws, strict=True):
        yield [np.column_stack([x, table[:, 1:4]]) for x in filled]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("samples", type=int, nargs="?", default=500)
    parser.add_argument("designs", nargs="*", default=list(DESIGNS))
    parser.add_argument("--peer")
    given = parser.parse_args()
    warnings.simplefilter("ignore", mipy.MipyWarning)
    for design in given.designs:
        made = (simulate(design, np.random.default_rng([3, n])) for n in range(given.samples))
        wholes, tables = zip(*((analyse(whole), table) for whole, table in made), strict=True)
        sets = by_mice(given.peer, tables) if given.peer else by_mipy(design, tables)
        fits = [[analyse(each) for each in completed] for completed in sets]
        print(design, given.peer or "lasso", summary(fits, wholes, TRUTH), flush=True)


if __name__ == "__main__":
    main()
