"""Profiles: one TOML file holds a design, the board and the settings."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple, get_args

from backlit.bus.changes import setting_code
from backlit.light.spec import LightSpec, parse_entry
from devices.description.catalog import chip_id, load_chip
from devices.description.model import Chip, Codes, Field
from devices.description.parts import parse_part
from devices.description.schema import ByteOrder
from devices.description.values import stored_form
from devices.physics.board import Board, Source
from support.errors import InputError, quoted, raise_problems, suggestion
from support.textfiles import TextFile, check_format, line_of, parse_toml, read_text, write_atomically

_FORMAT_WITH_SOURCES = 2
_FORMAT_WITH_LIGHT = 3
FORMAT = _FORMAT_WITH_LIGHT
"""Version 2 also added `byte_order`. A profile is written in the lowest version that can hold it."""
_MOST_ENTRIES = 1000
_SOURCES: tuple[Source, ...] = ("designed", "assumed", "example")
"""Each of these tables repeats values of [board] to say where they came from. Any other value is the user's own."""
_TOP_KEYS = ("format", "chip", "byte_order", "board", "fields", "light", *_SOURCES)
_SOURCE_COMMENTS = {
    "designed": "These values of [board] are a paper design. Delete each line once the real board has that value.",
    "assumed": "These values of [board] stand in for ones that nobody has given.",
    "example": "These values of [board] come from the demo or an example, and say nothing of a real board.",
}
_LOOKS_LIKE_PROFILE = re.compile(
    r"^\s*(\[\s*(board|fields|light)\s*\]|(chip|format)\s*=)", re.IGNORECASE | re.MULTILINE
)


@dataclass(frozen=True)
class Profile:
    chip: Chip
    fields: Codes = field(default_factory=dict)
    board: Board = field(default_factory=Board)
    byte_order: ByteOrder | None = None
    """What a real part was found to use, if that is not what its descriptor says."""
    light: LightSpec | None = None

    def with_byte_order(self, found: ByteOrder | None) -> "Profile":
        """After a part was found to use this order; None if none was."""
        if found is None:
            return self
        return replace(self, byte_order=None if found == self.chip.bus.byte_order else found)


def looks_like_profile(text: str) -> bool:
    return bool(_LOOKS_LIKE_PROFILE.search(text))


def named_chip(path: Path) -> str:
    """The id of the chip that a profile names, or nothing."""
    for key, value in parse_toml(read_text(path).text, path).items():
        if key.lower() == "chip":
            return str(value).strip().lower()
    return ""


def read_profile(path: Path, chip: Chip | None = None) -> Profile:
    """Read and check a whole profile. If `chip` is given, a profile for another chip is refused."""
    return parse_profile(read_text(path).text, path, chip)


def parse_profile(text: str, source: Path, chip: Chip | None) -> Profile:
    parsed = parse_toml(text, source)
    data = {key.lower(): value for key, value in parsed.items()}
    check_format(data.get("format", FORMAT), FORMAT, source)
    chip = _chip_of(data, source, chip)
    problems = ["A key stands twice, in different letter case."] if len(data) < len(parsed) else []

    def report(place: tuple[str, ...], problem: object) -> None:
        line = line_of(text, place)
        problems.append(f"line {line}: {problem}" if line else str(problem))

    for key in data.keys() - _TOP_KEYS:
        report((key,), f"Unknown key {quoted(key)}. {suggestion(key, _TOP_KEYS) or 'Settings go under [fields].'}")
    reader = _EntryReader(chip, source.parent)
    tables = ("board", "fields", "light", *_SOURCES)
    read = {table: _read_table(reader, table, data.get(table, {}), report) for table in tables}
    board = Board(read["board"])
    for origin in _SOURCES:  # a value that was edited since is the user's own
        board = board.marked(origin, [key for key, value in read[origin].items() if board.get(key) == value])
    order = next((order for order in get_args(ByteOrder) if order == str(data.get("byte_order")).lower()), None)
    if "byte_order" in data and order is None:
        report(("byte_order",), 'byte_order is "little" or "big".')
    try:
        board.check()
    except InputError as error:
        report(("board",), error)
    raise_problems(str(source), problems, "")
    return Profile(chip, read["fields"], board, order, LightSpec(**read["light"]) if "light" in data else None)


def _read_table(
    reader: "_EntryReader", table: str, entries: object, report: Callable[[tuple[str, ...], object], None]
) -> dict[str, Any]:
    """The good entries of one table. Each bad one is reported with its place."""
    if not isinstance(entries, dict):
        report((table,), f"{table} must be a table: write [{table}] on a line of its own.")
        return {}
    values: dict[str, Any] = {}
    for key, value in list(entries.items())[:_MOST_ENTRIES]:
        try:
            name, result = reader.read(table, key, value)
            if values.setdefault(name, result) != result:
                raise InputError(f"{name} stands twice, with different values.")
        except InputError as error:
            report((table, key), error)
    return values


class _EntryReader(NamedTuple):
    chip: Chip
    folder: Path
    """The profile's, where its relative paths start."""

    def read(self, table: str, key: str, value: Any) -> tuple[str, Any]:
        name = key.strip().lower()
        if table == "light":
            return name, parse_entry(self.chip, name, value, self.folder)
        if table != "fields":
            return name, parse_part(name, value)
        target = self.chip.find(key)
        if not isinstance(target, Field):
            raise InputError(
                f"{key} is a register.", f"A profile names fields: {', '.join(f.name for f in target.fields)}."
            )
        return target.name, setting_code(target, value)


def _chip_of(data: dict[str, Any], source: object, wanted: Chip | None) -> Chip:
    named = str(data.get("chip", "")).strip().lower()
    if wanted and named and wanted.id not in (named, chip_id(named)):
        raise InputError(
            f"{source} is a profile for {quoted(named)}, not for {wanted.id}.", "Choose that chip, or another profile."
        )
    if not wanted and not re.fullmatch(r"[\w-]+", named):  # never a path: opening a profile reads no other file
        raise InputError(f"{source} does not name its chip.", 'Add a line like chip = "rtq4554", or give -d.')
    return wanted or load_chip(named)


def save_profile(profile: Profile, path: Path, *, comments_from: Path | None = None, heading: str = "") -> None:
    """Write a profile atomically. An existing one keeps its comments, its order and its spellings."""
    import tomlkit  # only saving needs it, and it is slow to import

    base = comments_from if comments_from and comments_from.is_file() else path
    stored = read_text(base) if base.is_file() else TextFile("")
    if stored.text.strip():
        _replaceable(stored.text, base, profile.chip)
        document = tomlkit.parse(stored.text)
    else:
        document = tomlkit.parse("".join(f"# {line}\n" for line in heading.splitlines()))
    spelled = {key.lower(): key for key in document}
    chip = profile.chip
    board = profile.board
    sources = {source: board.only(source) for source in _SOURCES}
    reader = _EntryReader(chip, path.parent)
    _update_top_keys(document, spelled, profile)
    given = [setting for setting in chip.settings if setting.name in profile.fields]
    fields = {setting.name: stored_form(setting, profile.fields[setting.name]) for setting in given}
    for table, values, written_forms in (("board", board, board.stored()), ("fields", profile.fields, fields)):
        if written_forms or table in spelled:
            entries = document.setdefault(spelled.get(table, table), tomlkit.table())
            _update_table(entries, reader, table, values, written_forms)
    if profile.light:
        entries = document.setdefault(spelled.get("light", "light"), tomlkit.table())
        _update_table(entries, reader, "light", vars(profile.light), profile.light.stored(chip, path.parent))
    elif "light" in spelled:
        del document[spelled["light"]]
    for source, values in sources.items():
        if values:
            new_table = tomlkit.table().add(tomlkit.comment(_SOURCE_COMMENTS[source]))
            entries = document.setdefault(spelled.get(source, source), new_table)
            _update_table(entries, reader, source, values, values.stored())
        elif source in spelled:
            del document[spelled[source]]
    write_atomically(path, TextFile(tomlkit.dumps(document), stored.encoding, stored.newline).encode())


def _update_top_keys(document: Any, spelled: Mapping[str, str], profile: Profile) -> None:
    """Set the format, the chip and the byte order. `spelled` gives each key as the file already spells it."""
    if profile.light:
        document[spelled.get("format", "format")] = _FORMAT_WITH_LIGHT
    elif profile.byte_order or any(profile.board.only(source) for source in _SOURCES):
        document[spelled.get("format", "format")] = _FORMAT_WITH_SOURCES
    for key, value in (("format", 1), ("chip", profile.chip.id)):
        if key not in spelled and key not in document:
            document[key] = value
    if profile.byte_order:
        document[spelled.get("byte_order", "byte_order")] = profile.byte_order
    elif "byte_order" in spelled:
        del document[spelled["byte_order"]]


def save_settings(chip: Chip, settings: Codes, path: Path, byte_order: ByteOrder | None = None) -> None:
    """Save a chip's settings. A profile that is there already keeps its board."""
    text = read_text(path).text if path.is_file() else ""
    there = _replaceable(text, path, chip) if text.strip() else Profile(chip)
    save_profile(replace(there, fields=settings).with_byte_order(byte_order), path)


def _replaceable(text: str, path: Path, chip: Chip) -> Profile:
    """The profile that a file holds. Anything else must not be saved over."""
    try:
        return parse_profile(text, path, chip)
    except InputError as error:
        raise InputError(
            f"Saving would overwrite a file that is no valid {chip.name} profile. {error.cause}",
            "Mend it, or save under another name.",
        ) from None


def _update_table(
    entries: Any, reader: _EntryReader, table: str, values: Mapping[str, object], written_forms: Mapping[str, str | int]
) -> None:
    """Make a table of the file hold `values`. One that is there already stays as the user spelled it."""
    missing = dict(written_forms)
    for key, typed in entries.unwrap().items():
        name, value = reader.read(table, key, typed)
        missing.pop(name, None)
        if name not in written_forms:
            del entries[key]
        elif value != values[name]:
            entries[key] = written_forms[name]
    entries.update(missing)
