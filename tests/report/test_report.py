import base64
import html
import re
from html.parser import HTMLParser
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot

import mipy
from mipy.errors import OptionError
from mipy.report import checks, gaps, parts, results

pytestmark = pytest.mark.filterwarnings("ignore::mipy.errors.MipyWarning")
MARKUP = "<b>&{{7*7}}"


@pytest.fixture
def text_of(tmp_path, monkeypatch):
    """Write a report without its pictures, which take most of the time; return its words."""
    for module in (checks, gaps, results):
        monkeypatch.setattr(module, "picture", lambda words, *_, **__: parts.Picture("", words, 1))

    def write(mi, *arguments, **options):
        mi.report(tmp_path / "page.html", *arguments, **options)
        page = (tmp_path / "page.html").read_text("utf-8")
        return html.unescape(re.sub(r"<[^>]*>", " ", page))

    return write


def test_the_page_stands_alone_and_names_stay_text(frame, tmp_path):
    data = frame.rename(columns={"a": MARKUP, "b": "波高"}).set_axis(
        pd.date_range("2020", periods=200)
    )
    data.attrs = {"units": {MARKUP: MARKUP}, "source": {"title": MARKUP}}
    mi, open_before = mipy.impute(data, "norm", m=3, seed=1, iterations=6), pyplot.get_fignums()
    check = mipy.diagnostics.overimpute(mi, rounds=1, m=3)
    mi.report(tmp_path / "page.html", f"c ~ Q('{MARKUP}')", title=MARKUP, overimpute=check)
    page, tags, links = (tmp_path / "page.html").read_text("utf-8"), set(), []

    class Reader(HTMLParser):
        def handle_starttag(self, tag, attributes):
            tags.add(tag)
            links.extend(value for name, value in attributes if name in ("src", "href"))

    Reader().feed(page)
    assert not tags & {"b", "script"} and f"<h1>{html.escape(MARKUP)}</h1>" in page
    assert all(link.startswith(("data:", "#")) for link in links)
    assert all(f'id="{link[1:]}"' in page for link in links if link[0] == "#")
    drawings = [base64.b64decode(link.split(",")[1]) for link in links if "svg" in link[:20]]
    labels = " ".join(text for each in drawings for text in ElementTree.fromstring(each).itertext())
    assert len(drawings) > 10 and MARKUP in labels and "波高" in labels
    assert pyplot.get_fignums() == open_before


def test_the_page_states_what_was_done_and_found(frame, text_of):
    mi = mipy.impute(frame, "norm", m=3, seed=41, iterations=1)
    words, pooled = text_of(mi, "a ~ c"), mi.fit("a ~ c").pool()
    check = mipy.diagnostics.overimpute(mi)
    for expected in (
        "seed 41",
        "“norm” for a and b",
        f"mipy {mipy.__version__}",
        f"{frame.isna().sum().sum()} are missing",
        f"{pooled.params['c']:#.4g}",
        f"90% intervals covered {check.coverage:.1%}",
        "too short to judge",
        "The OLS model a ~ c was fitted to 3 completed data sets",
    ):
        assert expected in words


def test_imported_imputations_say_why_a_check_is_left_out(frame, text_of):
    words = text_of(mipy.MI.from_long(mipy.impute(frame, m=2, iterations=1, seed=1).long()))
    assert "came from another program" in words and "[name the program" in words
    assert "with mipy" not in words


def test_a_single_imputation_is_not_pooled(frame, text_of):
    words = text_of(mipy.impute(frame, "gaussian_em", draw="mean", seed=1), "a ~ c")
    assert "no intervals to check" in words and "Left out. These data were filled once" in words
    assert "Rubin" not in words


def test_groups_and_repairs_of_a_loaded_file(frame, text_of, tmp_path):
    data = frame.assign(site=["x", "y"] * 100, empty=np.nan)
    mipy.impute(data, "norm", m=2, by="site", iterations=1, seed=1).save(tmp_path / "saved.nc")
    words = text_of(mipy.load(tmp_path / "saved.nc"), overimpute=False)
    assert "Each group of site" in words and "[x] empty: has no observed value" in words
    assert "switched off" in words and "hidden" not in words


def test_complete_data(frame, text_of):
    assert "No value was imputed" in text_of(mipy.impute(frame.dropna(), m=2, seed=1))


def test_a_mistake_leaves_an_older_page_whole(frame, tmp_path):
    mi, other = (mipy.impute(frame, m=2, iterations=1, seed=1) for _ in range(2))
    path = tmp_path / "page.html"
    path.write_text("older")
    for arguments, words in (
        ({"titel": "x"}, "titel"),
        ({"formula": other.fit("a ~ c")}, "other imputations"),
        ({"overimpute": "no"}, "True, False"),
    ):
        with pytest.raises(OptionError, match=words):
            mi.report(path, **arguments)
    with pytest.raises(OptionError, match="html"):
        mi.report(tmp_path / "data.csv")
    assert path.read_text() == "older"
