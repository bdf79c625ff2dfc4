"""How format_2.nc was made. Never run this again: the file must stay as a release wrote it."""

from pathlib import Path

import numpy as np

import mipy

here = Path(__file__)
mi = mipy.load(here.with_name("format_1.nc")).pipe(lambda d: d[["height é", "wind", "ships"]])
mi = mi.assign(high=lambda d: d["height é"] > 2)
rng = np.random.default_rng(3)
mi = mi.pipe(lambda d: d.sample(4, random_state=rng))
assert mi.record.present is not None and mi.record.ranks is not None
mi.save(here.with_name("format_2.nc"))
mi.long().to_csv(here.with_name("format_2.csv"), lineterminator="\n")
