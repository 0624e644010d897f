"""Everything that two sides know of a chip, row by row: faults, read-outs, settings and the board."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

from backlit.health.readouts import readouts
from backlit.profiles.compare import Side
from devices.description.model import Field
from devices.description.parts import PARTS, part_text
from devices.physics.effective import Setup

Group = Literal["Fault", "Read-out", "Setting", "Board"]
Verdict = Literal["differs", "same", "not compared"]
_ORDER = ("Fault", "Read-out", "Setting", "Board")


@dataclass(frozen=True)
class Row:
    group: Group
    name: str
    texts: tuple[str, str]
    verdict: Verdict


def side_by_side(first: Side, second: Side) -> list[Row]:
    """What neither side knows has no row."""
    rows = [*_field_rows(first, second), *_board_rows(first, second)]
    return sorted(rows, key=lambda row: _ORDER.index(row.group))


def summary(rows: Sequence[Row]) -> str:
    """It claims no more than was compared."""
    differing = sum(row.verdict == "differs" for row in rows)
    compared = differing + sum(row.verdict == "same" for row in rows)
    if not compared:
        return "Nothing can be compared: no value is known on both sides."
    text = (
        f"{differing} of {compared} compared values differ." if differing else f"All {compared} compared values agree."
    )
    groups = [row.group.lower() for row in rows if row.verdict == "not compared"]
    names = {"fault": "faults", "read-out": "read-outs", "setting": "settings", "board": "board values"}
    skipped = ", ".join(f"{names[group]} ({groups.count(group)})" for group in dict.fromkeys(groups))
    return f"{text} Not compared, since only one side has them: {skipped}." if skipped else text


def _verdict(first: object, second: object) -> Verdict:
    if first is None or second is None:
        return "not compared"
    return "same" if first == second else "differs"


def _field_rows(first: Side, second: Side) -> Iterator[Row]:
    chip = first.chip
    for field in chip.fields.values():
        codes = [side.codes.get(field.name) for side in (first, second)]
        if field.access in ("clear", "command") or codes == [None, None]:
            continue
        group: Group = "Fault" if field.name in chip.faults else "Read-out"
        texts = _field_text(first, field), _field_text(second, field)
        if texts[0] == texts[1] and codes[0] != codes[1]:
            texts = f"{texts[0]} ({codes[0]})", f"{texts[1]} ({codes[1]})"
        yield Row("Setting" if field.is_setting else group, field.name, texts, _verdict(*codes))


def _field_text(side: Side, field: Field) -> str:
    code = side.codes.get(field.name)
    if code is None:
        return "–"
    if field.name in side.chip.faults:
        return f"set: {side.chip.faults[field.name].title}" if code else "clear"
    for readout in readouts(Setup(side.chip, {}, side.board)):
        if readout.field is field:
            return readout.text({field.address: field.insert(0, code)})
    return field.text(code)


def _board_rows(first: Side, second: Side) -> Iterator[Row]:
    for key, part in PARTS.items():
        one, other = first.board.get(key), second.board.get(key)
        if one is not None or other is not None:
            texts = ["–" if value is None else part_text(part, value) for value in (one, other)]
            yield Row("Board", part.label, (texts[0], texts[1]), _verdict(one, other))
