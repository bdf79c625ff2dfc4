import math

import pytest
from matplotlib.figure import Figure

from mipy.errors import OptionError
from mipy.plots import style


def test_names_that_look_like_formulas_are_drawn_as_text():
    ax = style.axes(Figure().add_subplot())
    ax.set_xlabel(style.label(r"$\nosuch{$", {r"$\nosuch{$": "m/s"}))
    ax.plot([0, 1], label=style.text("_private"))
    style.legend(ax)
    ax.figure.draw_without_rendering()
    assert ax.get_xlabel().endswith("(m/s)")
    assert ax.get_legend().get_texts()[0].get_text().endswith("_private")


def test_a_rose_has_north_up_and_east_to_the_right():
    ax = style.rose_axes(Figure().add_subplot())
    ax.set_ylim(0, 1)
    centre, north, east = ax.transData.transform([(0, 0), (0, 1), (math.pi / 2, 1)])
    assert north[1] > centre[1] and north[0] == pytest.approx(centre[0])
    assert east[0] > centre[0] and east[1] == pytest.approx(centre[1])
    assert ax.figure.axes == [ax]


def test_anything_but_axes_is_refused():
    with pytest.raises(OptionError, match="Axes"):
        style.axes(Figure())
