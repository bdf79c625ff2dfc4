import pandas as pd
import pytest

import mipy
from mipy.errors import DataWarning, FileError

pytestmark = pytest.mark.filterwarnings("error::mipy.errors.MipyWarning")

TIMES = pd.date_range("2020-01-13", periods=12, freq="h")
ROWS = "".join(f"{time:%Y-%m-%d %H:%M},{n}.5,{n + 20}\n" for n, time in enumerate(TIMES))
BLANKS = ROWS.replace(",", "  ")
PROSE = "".join(
    f"Line {n} of a long notice, which says little, and at length.\n" for n in range(300)
)


@pytest.mark.parametrize(
    ("text", "units"),
    [
        (f"name,lat,lon\nHalifax,44.6,63.5\ntime,a,b\n{ROWS}", {}),
        (f"start,lat,lon\n2020-01-01,44.6,63.5\n\ntime,a,b\n{ROWS}", {}),
        (f"Station,Halifax,\nDatum,CD,\ntime,a,b\n{ROWS}", {}),
        (f"{PROSE}time,a,b\n{ROWS}", {}),
        (f"Gauge 7,Tide,Air\ntime,a,b\n{ROWS}", {}),
        (f"time,a,b\nWhen,Water level (m),Air temperature (°C)\n{ROWS}", {"a": "m", "b": "°C"}),
        (f"time,a,b\ndatetime,float,int\n,m,degC\n{ROWS}", {"a": "m", "b": "degC"}),
        (f"# made today\n# time,a,b\n# UTC,m,degC\n{ROWS}", {"a": "m", "b": "degC"}),
        (
            f"a: Water level (m)\nb = Air (in 0.1 degC)\n\ntime,a,b\n{ROWS}",
            {"a": "m", "b": "0.1 degC"},
        ),
        ("time,a,b\n" + ROWS.replace("\n", ",\n"), {}),
        (f"time  a  b\n----  --- ---\n{BLANKS}", {}),
        (f"{PROSE}\nDate Time a b\n\n{BLANKS}", {}),
        (f"% time a b\n{BLANKS}", {}),
        (f"Date Time a b\n m degC\n{BLANKS}", {"a": "m", "b": "degC"}),
    ],
)
def test_the_names_are_found_among_other_lines(write, text, units):
    data = mipy.read(write(text))
    assert list(data.index) == list(TIMES)
    assert data.to_dict("list") == {"a": [n + 0.5 for n in range(12)], "b": list(range(20, 32))}
    assert data.attrs["units"] == units


@pytest.mark.parametrize(
    ("text", "names"),
    [
        (f"time,Temp,Temp\n,Out,In\n{ROWS}", ["Temp Out", "Temp In"]),
        (f"time,a (m, MSL),b\n{ROWS}", ["a (m, MSL)", "b"]),
        (f"time  a (m)  b [K]\n{BLANKS}", ["a (m)", "b [K]"]),
    ],
)
def test_names_that_lines_or_separators_have_torn(write, text, names):
    assert list(mipy.read(write(text))) == names


def test_a_record_with_words_is_never_dropped_in_silence(write):
    later = write("id,a,b\np,1.5,2.5\nq,absent,absent\nr,3.5,4.5\ns,5.5,6.5\n")
    with pytest.raises(FileError, match="'absent' in line 3"):
        mipy.read(later)
    first = write("id,a,b\nq,absent,absent\np,1.5,2.5\nr,3.5,4.5\n")
    with pytest.warns(DataWarning, match="Line 2 .* part of the header"):
        assert len(mipy.read(first)) == 2
    assert len(mipy.read(first, na_values="absent")) == 3
    with pytest.raises(FileError, match="'absent' in line 2"):
        mipy.read(write("id,a\nq,absent\np,1.5\nr,3.5\n"))


def test_a_faulty_first_record_is_not_taken_for_the_header(write):
    with pytest.raises(FileError, match="'about 1' in line 3"):
        mipy.read(write("# a,b,c\n\n1,about 1,3\n2,2,4\n3,5,6\n4,7,8\n"))


def test_a_unit_in_every_cell(write):
    data = mipy.read(write("hs,dose\n2.06 m,10 mm\n,20 mm\n2.15 m,10 mm\n"))
    assert data["hs"].sum() == pytest.approx(4.21) and data.attrs["units"] == {"hs": "m"}
    assert data["dose"].tolist() == ["10 mm", "20 mm", "10 mm"]


def test_a_long_cell_is_not_blamed_on_a_quote(write):
    with pytest.raises(FileError, match=r"Line 2 .* a cell of more than"):
        mipy.read(write(f"a,b\n1,{'x' * 200_000}\n2,y\n"))
