"""The JSON that Backlit prints. Other JSON is refused, since its decimal numbers would be taken for hex."""

import re
from collections.abc import Iterator

import msgspec

from backlit.decode.events import CapturedTransfer, Value
from backlit.decode.lists.own_text import field_value
from backlit.decode.reader import Context
from devices.description.model import Chip, Register
from support.errors import InputError

_JSON_START = re.compile(r'[\s\[]*\{\s*"')
_DECIMAL_MEMBER = re.compile(r'":\s*\d+\s*[,}]')


class _Reading(msgspec.Struct):
    raw: int


class _Write(msgspec.Struct):
    address: int
    data: list[int]


class _Document(msgspec.Struct):
    """The keys of `dump`, `mtp read`, `decode` and `apply`, and of a snapshot."""

    chip: str = ""
    registers: dict[str, int] = {}
    fields: dict[str, _Reading] = {}
    codes: dict[str, int] = {}
    writes: list[_Write] = []
    faults: list[str] = []
    faults_known: bool = True
    unread: list[int] = []


def is_json_with_numbers(opening: str) -> bool:
    return bool(_JSON_START.match(opening) and (_DECIMAL_MEMBER.search(opening) or '"changes": [' in opening))


def read_json(name: str, text: str, context: Context) -> None:
    try:
        document = msgspec.json.decode(text, type=_Document)
        _check_chip(name, document, context.chip)
        events = list(_events(document, context.chip)) or list(_readings(text, context.chip))
    except (ValueError, LookupError, RecursionError, msgspec.MsgspecError):
        events = []
    if not events:
        raise InputError(
            f"{name} is JSON, but not as Backlit prints it for the {context.chip.name}.",
            "Give the output of `backlit dump`, or a list with its values in hex.",
        )
    words = {event.register: event.word or 0 for event in events if isinstance(event, Value) and event.mask is None}
    if not document.faults_known or set(document.faults) - set(context.chip.faults_in(words)):
        context.stream.report.doubt(1, "What this was made from did not show that no fault is set.")
    if document.unread:
        context.stream.lose(1, "The file that this was decoded from had lines that were not read.")
    for event in events:
        context.stream.add(1, event)


def _check_chip(name: str, document: _Document, chip: Chip) -> None:
    if document.chip not in ("", chip.id):
        raise InputError(f"{name} is of the chip {document.chip[:40]}, not {chip.id}.", "Choose that chip.")


def _events(document: _Document, chip: Chip) -> Iterator[CapturedTransfer | Value]:
    words = {int(address, 16): word for address, word in document.registers.items()}
    for address, word in words.items():
        yield Value(address, word, "dump")
    codes = document.codes | {name: reading.raw for name, reading in document.fields.items()}
    for name, code in codes.items():
        if chip.fields[name].address not in words:
            yield _field_value(chip, name, code)
    for write in document.writes:
        yield CapturedTransfer(write.address, False, bytes(write.data))


def _readings(text: str, chip: Chip) -> Iterator[Value]:
    """From `get` and `set`, whose keys are the names that were asked for."""
    for name, reading in msgspec.json.decode(text, type=dict[str, _Reading | list[str]]).items():
        if isinstance(reading, list):  # the faults that reading has cleared
            continue
        target = chip.find(name)
        if isinstance(target, Register):
            yield Value(target.address, reading.raw, "dump")
        else:
            yield _field_value(chip, target.name, reading.raw)


def _field_value(chip: Chip, name: str, code: int) -> Value:
    field = chip.fields[name]
    if not 0 <= code <= field.maximum:
        raise ValueError
    return field_value(field, code)
