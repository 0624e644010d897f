"""Read a CSV file of a panel's measured light: a sweep of Backlit's, or any with a brightness and a luminance."""

import contextlib
import csv
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from devices.description.model import Chip
from devices.description.parts import parse_part
from devices.description.values import parse_value
from support.errors import InputError, quoted
from support.textfiles import check_format, read_text
from support.units import MAY_BE_THOUSANDS, fold, parse_integer

FORMAT = 1
"""Of a sweep that Backlit wrote."""
RECORDED_PARTS = ("r_iset", "pwm_frequency", "c_fset")
"""The board values that shape the light, and that no register tells."""
MOST_ROWS = 20_000
_SEPARATORS = "\t;,"
_RECORDED = re.compile(r"#\s*(\w+)\s*=\s*(.*?)[\s\"',;]*")
_UNITS = re.compile(r"(%|nits?|cd/m\^?2)$")
_GOOD_STATUS = ("", "ok", "pass", "passed", "good", "valid", "true", "yes")
# The words of a column's name, the most telling first.
_BRIGHTNESS_WORDS = ("brightness", "duty", "pwm", "dimming", "level", "code", "count", "counts", "percent", "pct", "%")
_PERCENT_WORDS = {"pct", "percent", "percentage", "%"}
_CODE_WORDS = {"code", "count", "counts", "raw"}
_LIGHT_WORDS = ("luminance", "nits", "nit", "lv", "cd")
_NOT_A_READING = {
    *("delta", "target", "wanted", "expected", "predicted", "error", "hz", "frequency", "freq"),
    *("std", "stdev", "stddev", "sd", "sigma", "min", "max", "tolerance", "normalised", "normalized", "relative"),
}
_NITS_IN = {"fl": 3.42626, "ftl": 3.42626, "kcd": 1e3, "knits": 1e3, "mcd": 1e-3}
_NO_LUMINANCE = {"lux", "lx", "lm", "lumen", "%", "pct", "percent"}
_USUAL_UNITS = {"cd", "m", "nit", "nits", "sqm"}
_COLUMNS_WANTED = "Head them brightness_pct, or code, and nits."


class Reading(NamedTuple):
    line: int
    brightness: float
    """From 0 to 1."""
    nits: float


@dataclass
class Readings:
    path: Path
    good: list[Reading] = field(default_factory=list)
    """In the order of the file."""
    failed_lines: list[int] = field(default_factory=list)
    settings: dict[str, int] = field(default_factory=dict)
    """What the file says that the chip held."""
    board: dict[str, float | str] = field(default_factory=dict)
    """The same of the board."""
    notes: list[str] = field(default_factory=list)
    is_simulated: bool = False


class _Columns(NamedTuple):
    separator: str
    brightness: int = 0
    light: int = 1
    status: int | None = None
    unit: str = ""
    """Of the brightness: "%", "code", or nothing if the header does not say."""
    nits_a_unit: float = 1.0
    width: int = 2
    choice: str = ""
    """Which column was taken for the light, if several could be."""


class _Row(NamedTuple):
    line: int
    brightness: str
    light: str
    status: str


def read_readings(path: Path, chip: Chip, top_code: int) -> Readings:
    if path.exists() and not path.is_file():  # a profile could name a pipe, which would never end
        raise InputError(f"{path} is not a file.", "Name the CSV file of a sweep.")
    lines = list(enumerate(read_text(path).text.split("\n"), 1))
    readings = Readings(path)
    body = []
    for number, line in lines:
        bare = line.strip().lstrip("\"'")
        if bare.startswith("#"):
            _take_comment(readings, chip, bare)
        elif bare.strip(f'{_SEPARATORS} "'):
            body.append((number, line))
    if len(body) > MOST_ROWS:
        raise InputError(f"{path} has more than {MOST_ROWS} rows.", "Check that it is the right file.")
    try:
        columns, data = _find_columns(path, body)
        readings.notes += filter(None, [columns.choice])
        _take_rows(readings, list(_rows(path, columns, data)), columns, top_code)
    except csv.Error as error:
        raise InputError(f"{path} is not a valid table: {error}.", "Check that it is the right file.") from None
    if not any(reading.brightness and reading.nits for reading in readings.good):
        failed = f" {len(readings.failed_lines)} rows lack a number or a status of OK." if readings.failed_lines else ""
        raise InputError(f"{path} holds no reading of a lit panel.{failed}", "Check the meter, and sweep again.")
    return readings


def _take_comment(readings: Readings, chip: Chip, comment: str) -> None:
    found = _RECORDED.fullmatch(comment)
    if not found:
        return
    name = found[1].upper()
    if name == "CHIP" and fold(found[2]) != chip.id:
        readings.notes.append(f"It was measured with the chip {quoted(found[2])}, not the {chip.name}.")
    elif name == "BACKLIT_SWEEP":
        check_format(parse_integer(found[2]), FORMAT, readings.path)
    elif name == "METER":
        readings.is_simulated = fold(found[2]) == "simulated"
    elif name.lower() in RECORDED_PARTS:
        with contextlib.suppress(InputError):
            readings.board[name.lower()] = parse_part(name.lower(), found[2])
    elif name in chip.fields:
        with contextlib.suppress(InputError):  # another chip may have a field of that name
            readings.settings[name] = parse_value(chip.fields[name], found[2])


def _cells(line: str, separator: str) -> list[str]:
    cells = line.split() if separator == " " else next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    return [cell.strip() for cell in cells]


def _find_columns(path: Path, body: list[tuple[int, str]]) -> tuple[_Columns, list[tuple[int, str]]]:
    """Titles may stand above the header. A file with no header must have just the two columns."""
    for index, (_, line) in enumerate(body):
        for separator in (*_SEPARATORS, " "):
            cells = _cells(line, separator)
            is_header_of_next = index + 1 < len(body) and len(_cells(body[index + 1][1], separator)) > 1
            if is_header_of_next and (columns := _columns_named(cells, separator)):
                return columns, body[index + 1 :]
            if index == 0 and len(cells) == 2 and all(_number(cell, ",") is not None for cell in cells):
                return _Columns(separator), body
    raise InputError(f"{path} has no columns for the brightness and the luminance.", _COLUMNS_WANTED)


def _columns_named(cells: list[str], separator: str) -> _Columns | None:
    if any(_number(cell, ",") is not None for cell in cells):
        return None
    names = [_words(cell) for cell in cells]
    names = [[] if _NOT_A_READING.intersection(words) else words for words in names]
    light = _light_column(cells, names)
    others = [[] if index == light else words for index, words in enumerate(names)]
    brightness = _best_column(others, _BRIGHTNESS_WORDS)
    if light is None or brightness is None:
        return None
    unit = "code" if _CODE_WORDS.intersection(names[brightness]) else ""
    if _PERCENT_WORDS.intersection(names[brightness]):
        unit = "%"
    has_rivals = any(set(words) & set(_LIGHT_WORDS) for words in others)
    choice = f"Several columns may hold the light; {quoted(cells[light])} is taken." if has_rivals else ""
    status = _best_column(names, ("status",))
    return _Columns(separator, brightness, light, status, unit, _nits_a_unit(cells[light]), len(cells), choice)


def _words(text: str) -> list[str]:
    return re.findall(r"[a-z]+|%", text.lower())


def _light_column(cells: list[str], names: list[list[str]]) -> int | None:
    """Y may be normalised, so it goes after a column that is plainly the light, but before one such as sensor_nits."""
    plain = [words if set(words) <= {*_LIGHT_WORDS, *_USUAL_UNITS, *_NITS_IN} else [] for words in names]
    ranked = (_best_column(plain, _LIGHT_WORDS), _tristimulus_y(cells), _best_column(names, _LIGHT_WORDS))
    return next((index for index in ranked if index is not None), None)


def _nits_a_unit(heading: str) -> float:
    words = _words(heading.replace("ft-L", "ftL"))
    for word in words:
        if word in _NITS_IN:
            return _NITS_IN[word]
    in_brackets = _words(" ".join(re.findall(r"[(\[](.*?)[)\]]", heading)))
    is_another_unit = in_brackets and not _USUAL_UNITS.intersection(words)
    if is_another_unit or _NO_LUMINANCE.intersection(words):
        raise InputError(f"The column {quoted(heading)} is not in a unit of luminance.", "Give it in nits, or in fL.")
    return 1.0


def _tristimulus_y(cells: list[str]) -> int | None:
    """Of a colorimeter's X, Y and Z, the second is the luminance. A small y beside it is a chromaticity."""
    names = [re.split(r"[\s(\[_]", cell)[0] for cell in cells]
    if not {"x", "y", "z"} <= {name.lower() for name in names}:
        return None
    return names.index("Y" if "Y" in names else "y")


def _best_column(names: list[list[str]], telling_words: tuple[str, ...]) -> int | None:
    for word in telling_words:
        matching = [index for index, words in enumerate(names) if word in words]
        if matching:
            return min(matching, key=lambda index: len(names[index]))
    return None


def _rows(path: Path, columns: _Columns, data: list[tuple[int, str]]) -> Iterator[_Row]:
    for number, line in data:
        cells = _cells(line, columns.separator)
        if columns.separator == "," and any(cells[columns.width :]):
            raise InputError(f"{path}, line {number}, has more cells than the header.", "Write decimals with a point.")
        cells += [""] * (columns.width - len(cells))
        status = "" if columns.status is None else cells[columns.status]
        yield _Row(number, cells[columns.brightness], cells[columns.light], status)


def _number(cell: str, decimal_mark: str) -> float | None:
    text = _UNITS.sub("", fold(cell)).replace("'", "").replace("\u2019", "")
    if "," in text and "." in text:
        decimal_mark = max(",.", key=text.rfind)
    thousands_mark = "," if decimal_mark == "." else "."
    if re.fullmatch(rf"[+-]?[1-9]\d{{0,2}}(\{thousands_mark}\d{{3}})+(\{decimal_mark}\d*)?", text):
        text = text.replace(thousands_mark, "")
    try:
        value = float(text.replace(",", "."))
    except ValueError:
        return None
    return value if math.isfinite(value) else None


def _decimal_mark(path: Path, rows: list[_Row]) -> str:
    cells = [(row.line, _UNITS.sub("", fold(cell))) for row in rows for cell in (row.brightness, row.light)]
    numbers = [(line, cell) for line, cell in cells if _number(cell, ",") is not None]
    doubtful = [(line, cell) for line, cell in numbers if MAY_BE_THOUSANDS.fullmatch(cell)]
    for _, cell in numbers:
        last_mark = max(",.", key=cell.rfind)
        if last_mark in cell and not MAY_BE_THOUSANDS.fullmatch(cell.replace(".", ",")):
            return last_mark
    if doubtful:
        line, cell = doubtful[0]
        raise InputError(f"{path}, line {line}: the comma in {cell} could mark thousands or decimals.", "Use a point.")
    return "."


def _take_rows(readings: Readings, rows: list[_Row], columns: _Columns, top_code: int) -> None:
    path = readings.path
    mark = _decimal_mark(path, rows)
    settings = [_number(row.brightness, mark) for row in rows]
    unit = "%" if any("%" in row.brightness for row in rows) else columns.unit
    full_scale = _full_scale(readings, max(filter(None, settings), default=0), unit, top_code)
    for row, setting in zip(rows, settings, strict=True):
        nits = _number(row.light, mark)
        if setting is not None and not 0 <= setting <= full_scale:
            raise InputError(
                f"{path}, line {row.line}: the brightness {quoted(row.brightness)} is outside 0 to {full_scale}.",
                "Give it in percent, in a column headed brightness_pct.",
            )
        if setting == 0 and nits is not None:
            nits = max(nits, 0.0)  # in the dark, a meter's noise has either sign
        if setting is None and nits is None and not re.search(r"\d{2}", row.brightness + row.light):
            continue  # such as a row of units
        if setting is None or nits is None or nits < 0 or fold(row.status) not in _GOOD_STATUS:
            readings.failed_lines.append(row.line)
        else:
            readings.good.append(Reading(row.line, setting / full_scale, nits * columns.nits_a_unit))


def _full_scale(readings: Readings, highest: float, unit: str, top_code: int) -> int:
    if unit == "%":
        return 100
    if unit == "code" and highest < top_code / 2:  # such as a sweep of Linux's 255 levels
        readings.notes.append(f"Its codes end at {highest:g}, and are taken to be out of {top_code}.")
    if unit == "code":
        return top_code
    if highest in (1, 100, top_code):
        return int(highest)
    raise InputError(
        f"{readings.path} does not say whether its brightness, which ends at {highest:g}, is in percent or in codes.",
        _COLUMNS_WANTED,
    )
