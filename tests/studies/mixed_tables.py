"""Bias and coverage after `famd`, on simulated tables of categories and numbers.

    python tests/studies/mixed_tables.py [samples [design ...]] [--method NAME] [--rank N] [--peer]

mixed   400 rows: three numbers, a category and a binary column, which have effects on y but no
        low-rank form. The last two lose about 30% of their cells, given y and x.
numbers The same table, in which y and x lose about 30% each, given w, and the category 10%.
items   300 rows: eight answers with three levels that reflect two traits, and a binary y that
        depends on two of the answers. Each answer loses 10%, and the first 30%, given y.
wide    The same with 200 rows and 24 answers.

With --peer the same tables go to famd.R, which is missMDA's method written on FactoMineR.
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
#: The rank that the peer is given, which is the number of traits in `items` and `wide`.
RANK = 2


def mixed(rng, rows=400):
    x = rng.standard_normal(rows)
    w = 0.4 * x + rng.standard_normal(rows)
    g = (np.outer(x, [0, 0.7, -0.7]) - [0, 0.3, 0.8] + rng.gumbel(size=(rows, 3))).argmax(axis=1)
    b = rng.random(rows) < expit(w - 1)
    y = 0.5 * x + 0.8 * (g == 1) - 0.8 * (g == 2) + 0.8 * b + rng.standard_normal(rows)
    whole = np.column_stack([y, x, w, g, b])
    chances = np.zeros(whole.shape)
    chances[:, 2:] = np.column_stack([np.full(rows, 0.1), expit(0.7 * y - 1.2), expit(0.7 * x - 1)])
    return whole, chances, [3, 4]


def numbers(rng):
    whole, chances, levels = mixed(rng)
    chances[:] = [0, 0, 0, 0.1, 0]
    chances[:, :2] = expit(np.outer(whole[:, 2], [0.7, -0.7]) - 1)
    return whole, chances, levels


def analyse_mixed(table):
    y, x, _, g, b = table.T
    return least_squares(y, np.column_stack([x, g == 1, g == 2, b]))


def items(rng, rows=300, count=8):
    traits = rng.standard_normal((rows, 2))[:, np.arange(count) % 2]
    answers = np.digitize(traits + rng.standard_normal(traits.shape), [-0.6, 0.6])
    y = rng.random(rows) < 0.2 + 0.35 * (answers[:, 0] == 2) + 0.3 * (answers[:, 1] == 0)
    chances = np.full((rows, count + 1), 0.1)
    chances[:, :2] = np.column_stack([np.zeros(rows), 0.2 + 0.25 * y])
    return np.column_stack([y, answers]).astype(float), chances, list(range(count + 1))


def analyse_items(table):
    slopes = least_squares(table[:, 0], np.column_stack([table[:, 1] == 2, table[:, 2] == 0]))
    return np.hstack([slopes, mean(1.0 * (table[:, 1] == 2))])


MIXED = {"x": 0.5, "g=1": 0.8, "g=2": -0.8, "b": 0.8}
ITEMS = {"first": 0.35, "second": 0.3, "share": 0.3357}
DESIGNS = {
    "mixed": (mixed, analyse_mixed, MIXED),
    "numbers": (numbers, analyse_mixed, MIXED),
    "items": (items, analyse_items, ITEMS),
    "wide": (lambda rng: items(rng, 200, 24), analyse_items, ITEMS),
}


def by_peer(tables, levels, m=M, rank=RANK):
    """Tables × m × rows × columns, and the CPU seconds. m and rank are as in famd.R."""
    stack = np.array(tables)
    with tempfile.TemporaryDirectory() as folder:
        file, script = Path(folder, "tables.bin"), Path(__file__).with_name("famd.R")
        stack.transpose(0, 2, 1).tofile(file)
        counts = [m, rank, *stack.shape[1:], len(stack), *np.add(levels, 1)]
        command = ["Rscript", script, file, *map(str, counts)]
        seconds = float(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)
        filled = np.fromfile(file).reshape(len(stack), -1, *stack.shape[:0:-1])
    return filled.swapaxes(2, 3), seconds


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("samples", type=int, nargs="?", default=500)
    parser.add_argument("designs", nargs="*", default=list(DESIGNS))
    parser.add_argument("--method", default="famd")
    parser.add_argument("--rank", type=int)
    parser.add_argument("--peer", action="store_true")
    given = parser.parse_args()
    warnings.simplefilter("ignore", mipy.MipyWarning)
    for design in given.designs:
        simulate, analyse, truth = DESIGNS[design]
        tables, wholes, sets, warned = [], [], [], 0
        for number in range(given.samples):
            rng = np.random.default_rng([5, number])
            whole, chances, levels = simulate(rng)
            tables.append(np.where(rng.random(whole.shape) < chances, np.nan, whole))
            wholes.append(analyse(whole))
            if not given.peer:
                options = {"kinds": dict.fromkeys(levels, "categorical"), "m": M, "seed": number}
                frame = pd.DataFrame(tables[-1])
                options |= {"rank": given.rank} if given.rank else {}
                mi = mipy.impute(frame, given.method, **options)
                sets.append([each.to_numpy() for each in mi])
                warned += bool(mi.log.repairs)
        sets = by_peer(tables, levels)[0] if given.peer else sets
        fits = [[analyse(each) for each in completed] for completed in sets]
        print(design, summary(fits, wholes, truth), f"| {warned} warned", flush=True)


if __name__ == "__main__":
    main()
