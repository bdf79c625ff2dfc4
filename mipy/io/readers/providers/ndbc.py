"""Text files of NOAA's National Data Buoy Center, historical and real-time."""

import csv
import io
import re
from pathlib import Path

import numpy as np
import pandas as pd

from mipy.errors import FileError
from mipy.io.readers.meaning import codes, kind_of
from mipy.io.readers.request import POLICIES, Piece, Request, shell
from mipy.io.readers.tables.cells import COMPASS

_HEADER = re.compile(r"^[ \t]*#?[ \t]*YY(?:YY)?[ \t]+MM[ \t]+DD[ \t]+hh\b.*$", re.M)
_FILE_NAME = re.compile(r"(\d{5}|[a-z]{4}\d|\d{2}[a-z]\d{2})([a-z]\d{4}|[1-9a-c]\d{4})?(?![^._ -])")
_CLOCK = {"YY": "year", "YYYY": "year", "MM": "month", "DD": "day", "hh": "hour", "mm": "minute"}
_RENAMED = {"WD": "WDIR", "BAR": "PRES", "DIR": "WDIR", "SPD": "WSPD", "GSP": "GST"}
#: Columns that tell how or when a reading was made, such as a tsunami buoy's mode.
_PASSED = ("ss", "T")
_WAVE_PERIOD = "sea_surface_wave_period_at_variance_spectral_density_maximum"
#: Each column's code for missing, its unit in files that state none, and its CF standard name.
_COLUMNS = {
    "WDIR": (999, "degT", "wind_from_direction"),
    "WSPD": (99, "m/s", "wind_speed"),
    "GDR": (999, "degT", "wind_gust_from_direction"),
    "GST": (99, "m/s", "wind_speed_of_gust"),
    "GTIME": (9999, "hhmm", ""),
    "WVHT": (99, "m", "sea_surface_wave_significant_height"),
    "DPD": (99, "sec", _WAVE_PERIOD),
    "APD": (99, "sec", "sea_surface_wave_mean_period"),
    "MWD": (999, "degT", "sea_surface_wave_from_direction"),
    "PRES": (9999, "hPa", "air_pressure_at_mean_sea_level"),
    "ATMP": (999, "degC", "air_temperature"),
    "WTMP": (999, "degC", "sea_surface_temperature"),
    "DEWP": (999, "degC", "dew_point_temperature"),
    "VIS": (99, "nmi", "visibility_in_air"),
    "PTDY": (99, "hPa", ""),
    "TIDE": (99, "ft", ""),
    "BARO": (9999, "hPa", "air_pressure_at_mean_sea_level"),
    "HEIGHT": (9999, "m", ""),
    "OTMP": (99, "degC", "sea_water_temperature"),
    "COND": (999, "mS/cm", ""),
    "SAL": (99, "psu", ""),
    "O2%": (999, "%", ""),
    "O2PPM": (99, "ppm", ""),
    "CLCON": (99, "ug/l", ""),
    "PH": (99, "", ""),
    "EH": (99.99, "mv", ""),
}


def recognises(text: str) -> bool:
    """Whether the text begins with one of NDBC's headers."""
    return bool(_HEADER.search(_with_blanks(text[:2000])))


def _with_blanks(text: str) -> str:
    """Undo what a spreadsheet or a web page does to the blanks between fields."""
    text = text.replace("\xa0", " ")
    if saved := re.search(r"^#?(?:YY){1,2}([,;\t])MM\1DD\1hh\1.*(WSPD|WVHT)", text[:2000], re.M):
        text = re.sub(f"(?<={saved[1]})(?=[{saved[1]}\n])", "MM", text)
        text = text.replace(saved[1], " ").replace(",", ".")
    return text


def read(text: str, path: Path, request: Request) -> list[Piece]:
    """A piece for each header: files joined end to end have several."""
    text = _with_blanks(text)
    headers = list(_HEADER.finditer(text))
    ends = [header.start() for header in headers[1:]] + [len(text)]
    request.check_size(str(path), text.count("\n") * len(headers[0][0].split()), "Split the file")
    if "DEP01" not in headers[0][0]:
        _check_end(text, path)
    # The name is the only place where these files state their station.
    named = _FILE_NAME.match(path.name.lower())
    pieces = []
    for header, end in zip(headers, ends, strict=True):
        piece = Piece(str(path), "NDBC", station=named[1].upper() if named else None)
        piece.about["institution"] = "NOAA National Data Buoy Center"
        lines = text[header.start() : end].split("\n")
        _read_block(lines, text.count("\n", 0, header.start()) + 1, piece, request)
        pieces.append(piece)
    return pieces


def _check_end(text: str, path: Path) -> None:
    """Lines have a fixed width, so a short last one with no line end was cut."""
    *_, before, last = ["", *text[-1000:].split("\n")]
    fixed = "  " in before and before[:1].isdigit()
    if fixed and last.strip() and len(last) < len(before.rstrip()):
        raise FileError(f"{path} is cut short in its last line, {last!r}. Fetch it again.")


def _read_block(lines: list[str], first: int, piece: Piece, request: Request) -> None:
    names = [_RENAMED.get(name, name) for name in lines[0].replace("#", " ").split()]
    if any(re.fullmatch(r"[\d.]+|<", name) for name in names) or len(set(names)) < len(names):
        raise FileError(
            f"{piece.name} holds spectra, which are not imputed. "
            "Use the station's standard meteorological file."
        )
    stated = lines[1].replace("#", " ").split() if lines[1:] and "#" in lines[1] else []
    units = dict(zip(names, stated, strict=False))
    rows = {first + n: line for n, line in enumerate(lines) if n and line.lstrip()[:1] not in "#"}
    if not rows:
        raise FileError(f"{piece.name} has a header and no records. Fetch it again.")
    widths = np.array([len(line.split()) for line in rows.values()])
    # TIDE was added in the middle of 2000, whatever that year's header says.
    if names[-1] == "VIS" and widths.max() == len(names) + 1:
        names.append("TIDE")
    early = (names[-1] == "TIDE") & (np.maximum.accumulate(widths) == len(names) - 1)
    # A current profiler's rows end at the last bin in use.
    if bins := re.fullmatch(r"SPD(\d\d)", names[-1]):
        early = (widths < len(names)) & (widths >= len(names) - 3 * int(bins[1]))
        early &= (len(names) - widths) % 3 == 0
    if (wrong := (widths != len(names)) & ~early).any():
        raise FileError(
            f"Line {list(rows)[wrong.argmax()]} of {piece.name} has {widths[wrong][0]} fields and "
            f"the header has {len(names)}: the file is cut short or damaged. Fetch it again."
        )
    table = pd.read_csv(
        io.StringIO("\n".join(rows.values())),
        sep=r"\s+",
        names=names,
        na_values={name: ["MM", *map(str, request.codes(name))] for name in names},
        quoting=csv.QUOTE_NONE,
        low_memory=False,
    ).set_axis(list(rows))
    columns = {
        name: _column(table[name], units.get(name, ""), piece, request)
        for name in names
        if name not in _CLOCK
    }
    if "suspect" in POLICIES[request.qc] and {"WVHT", "DPD", "APD"} <= set(columns):
        # A period of zero is impossible: the sensor was silent and no code was written.
        silent = (columns["WVHT"] == 0) & (columns["DPD"] == 0) & ~(columns["APD"] > 0)
        for name in columns.keys() & {"WVHT", "DPD", "APD", "MWD"}:
            piece.remove(name, columns[name], silent, "in all-zero wave records")
    piece.frame = pd.DataFrame(columns, _times(table, piece.name))


def _column(cells: pd.Series, unit: str, piece: Piece, request: Request) -> np.ndarray:
    name = cells.name
    code, usual_unit, standard_name = _COLUMNS.get(name, (np.nan, "", ""))
    unit = unit.strip("-") or usual_unit
    if cells.dtype.kind not in "fi":
        numbers = pd.to_numeric(cells, errors="coerce")
        if cells.dropna().isin(COMPASS).all():
            cells, unit = cells.map(COMPASS), "degT"
        elif name in _COLUMNS or numbers.count() > cells.count() / 2:
            line = (numbers.isna() & cells.notna()).idxmax()
            raise FileError(
                f"Line {line} of {piece.name} has {cells[line]!r} for {name}, which is not a "
                f"number. Correct it, or pass na_values=[{cells[line]!r}] "
                f"({shell('--na-value', cells[line])})."
            )
        else:
            return np.asarray(cells.to_numpy())
    values = np.array(cells, float)
    values[values == code] = np.nan
    passed = unit == "hhmm" or name in _PASSED
    if not standard_name and not passed:
        codes.remove(piece, name, values, codes.sure_codes(name, values), request)
    if kind := "passthrough" if passed else kind_of(values, unit, name, standard_name):
        piece.kinds[name] = kind
    piece.units[name] = unit
    if standard_name:
        piece.attributes[name] = {"standard_name": standard_name}
    return values


def _times(table: pd.DataFrame, name: str) -> pd.DatetimeIndex:
    clock = table[[column for column in table if column in _CLOCK]].rename(columns=_CLOCK)
    clock = clock.apply(pd.to_numeric, errors="coerce")
    clock["year"] += 1900 * (clock["year"] < 100)
    if "ss" in table.columns:
        clock["second"] = pd.to_numeric(table["ss"], errors="coerce")
    times = pd.to_datetime(clock, errors="coerce")
    wrong = times.isna() | ~clock["hour"].between(0, 24) | (clock.get("minute", 0) > 59)
    if wrong.any():
        raise FileError(
            f"Line {wrong.idxmax()} of {name} does not begin with a valid date and time. "
            "Correct or delete that line."
        )
    return pd.DatetimeIndex(times, name="time")
