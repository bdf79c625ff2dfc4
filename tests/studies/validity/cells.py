"""The cells of the validity study."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from itertools import product

from populations import EDGES, SHAPES, covariate, grouped, outcome, sampled, with_total


@dataclass(frozen=True)
class Cell:
    """The coefficient of ``term`` is scored. A ``truth`` of None is the population's own."""

    part: str
    name: str
    draw: Callable
    analysis: str
    rows: int
    share: float
    at_random: bool
    truth: float | None
    term: str = "x"
    holes: tuple = (("x",),)
    options: dict = field(default_factory=dict)
    group: str | None = None

    @property
    def key(self):
        mechanism = "MAR" if self.at_random else "MCAR"
        return f"{self.part}|{self.name}|{self.analysis}|{self.rows}|{self.share:.0%} {mechanism}"

    @property
    def formula(self):
        left = "time" if self.analysis == "Cox" else "y"
        right = {"x": "x + z", "z": "z", "x:z": "x * z", "I(x**2)": "x + z + I(x**2)"}[self.term]
        return f"{left} ~ {right}" + (" + district" if self.group == "district" else "")


def advised(cell, also_without=True):
    """The cell; for a Cox model with ``analysis=``, as the manual advises, and perhaps without."""
    if cell.analysis == "Cox":
        options = {"analysis": "Surv(time, y) ~ x + z"}
        yield replace(cell, name=f"{cell.name}, analysis=", options=options)
    if cell.analysis != "Cox" or also_without:
        yield cell


def cells():
    # Sizes, shares and mechanisms rotate, so that each meets every analysis and several shapes.
    sizes, shares = (50, 200, 500, 2000), (0.3, 0.5, 0.1)
    for (i, shape), (j, analysis) in product(
        enumerate(SHAPES), enumerate(["linear", "logistic", "Cox"])
    ):
        rows, share = sizes[(i + j) % 4], shares[(i + j + i // 3) % 3]
        draw, at_random = covariate(shape, analysis), (i + 2 * j) % 5 != 3
        cell = Cell("Covariate", shape, draw, analysis, rows, share, at_random, SHAPES[shape][1])
        yield from advised(cell, also_without=shape in ("normal", "skewed"))

    of_y = {"term": "z", "holes": (("y",),)}
    for shape, rows, share in [
        ("skewed", 500, 0.3),
        ("zero-heavy", 200, 0.5),
        ("bounded", 2000, 0.3),
    ]:
        yield Cell("Outcome", shape, outcome(shape), "linear", rows, share, True, None, **of_y)
    both, plain = (("y",), ("x",)), covariate("normal", "linear")
    for rows in (50, 500):
        yield Cell("Outcome", "normal, and x", plain, "linear", rows, 0.3, True, 0.5, holes=both)

    for term, shape, analysis, rows in [
        ("x:z", "normal", "linear", 200),
        ("x:z", "integer", "linear", 500),
        ("x:z", "skewed", "logistic", 500),
        ("I(x**2)", "normal", "linear", 2000),
        *(("I(x**2)", shape, "linear", 500) for shape in EDGES),
    ]:
        name, draw = f"{shape}, {term}", covariate(shape, analysis, term)
        cell = Cell("Terms", name, draw, analysis, rows, 0.3, True, 0.4, term)
        yield Cell(
            **vars(cell) | {"name": f"{name}, analysis=", "options": {"analysis": cell.formula}}
        )
        if shape == "normal":
            yield cell
    product_term = covariate("normal", "Cox", "x:z")
    yield Cell("Terms", "normal, x:z", product_term, "Cox", 500, 0.3, True, 0.4, "x:z")

    visits, districts = grouped(4, "id"), grouped(10, "district")
    yield Cell("Structure", "four visits each", visits, "linear", 200, 0.3, True, 0.5, group="id")
    yield Cell(
        "Structure", "60 districts", districts, "linear", 600, 0.3, True, 0.5,
        holes=(("y",),), group="district",
    )  # fmt: skip
    items = (("q1", "q2", "x"),)
    yield Cell(
        "Structure", "items and total", with_total, "linear", 200, 0.3, True, 0.15, holes=items
    )

    for name, analysis, rows, share in [
        ("weight", "linear", 200, 0.5),
        ("language", "linear", 500, 0.3),
        ("visits", "linear", 2000, 0.3),
        ("affairs", "logistic", 500, 0.3),
        ("death", "logistic", 500, 0.3),
        ("survival", "Cox", 500, 0.3),
    ]:
        yield from advised(Cell("Real", name, sampled(name), analysis, rows, share, True, None))

    for method, shape, rows, share in [
        ("cart", "normal", 500, 0.3),
        ("cart", "nominal", 200, 0.1),
        ("rf", "normal", 500, 0.3),
        ("rf", "nominal", 200, 0.1),
        ("polyreg", "ordinal", 200, 0.3),
        ("gamma", "skewed", 500, 0.3),
        ("negative_binomial", "count", 500, 0.3),
        ("pca", "nominal", 500, 0.3),
        ("mixture", "nominal", 500, 0.3),
    ]:
        options = {"method": method}
        options |= {"kinds": {"x": "positive"}} if method == "gamma" else {}
        options |= {"components": 3, "starts": 2} if method == "mixture" else {}
        draw, truth = covariate(shape, "linear"), SHAPES[shape][1]
        yield Cell(
            "Method",
            f"{method}, {shape}",
            draw,
            "linear",
            rows,
            share,
            True,
            truth,
            options=options,
        )
    for method, shape in [
        ("gamma", "skewed"),
        ("gamma", "zero-heavy"),
        ("negative_binomial", "count"),
    ]:
        options = {"method": method}
        options |= {"kinds": {"y": "positive"}} if method == "gamma" else {}
        name = f"{method}, {shape} y"
        yield Cell(
            "Method", name, outcome(shape), "linear", 200, 0.3, True, None, options=options, **of_y
        )
    draw, options = covariate("normal", "linear", "x:z"), {"method": "cart"}
    yield Cell("Method", "cart, x:z", draw, "linear", 500, 0.3, True, 0.4, "x:z", options=options)
