"""Account for what the readers understood but no register can take, so that nothing vanishes."""

import re

from msgspec.structs import replace

from backlit.decode.events import Stream, Value
from backlit.decode.reader import Context
from backlit.decode.replay.player import Replay
from backlit.decode.replay.traffic import Traffic
from devices.description.model import Chip
from support.errors import quoted

_STATED_VALUE = re.compile(r"\W*(?P<name>\w+) *= *0x(?P<word>[0-9a-f]+)\b(?P<rest>.*)")


def settle_two_digit_values(stream: Stream) -> None:
    """Two digits for a 16-bit register may be a small value, its low byte, or either half of it."""
    values = [(index, event) for index, event in enumerate(stream.events) if isinstance(event, Value)]
    short = [(index, value) for index, value in values if value.is_byte]
    if not short:
        return
    if any(value.register & 1 for _, value in short):  # the halves have addresses of their own, in an unknown order
        for index, _ in short:
            stream.events[index] = None
            problem = "This gives one byte of a 16-bit register. Give each register as a word."
            stream.report.reject(stream.lines[index], problem)
        return
    readings = [(index, value) for index, value in values if value.kind == "dump" and value.word is not None]
    if readings and all(value.is_byte for _, value in readings):
        for index, value in readings:
            stream.events[index] = replace(value, mask=0xFF)
        note = "Every value has two digits, so only the low bytes are taken as known. Write all four digits."
        stream.report.notes.add(stream.lines[readings[0][0]], note)


def report_unplaced(chip: Chip, stream: Stream, traffic: Traffic, replay: Replay) -> list[int]:
    """Returns the lines that are only set aside: zeros, and a tool's values, at addresses with no register."""
    report = stream.report
    report.unread |= replay.contradicted
    for line, problem in replay.lost.items():
        report.reject(line, problem)
    unplaced = {value for value in traffic.values if not _has_a_place(value, traffic)}
    set_aside = set()
    for line, value in zip(stream.lines, stream.events, strict=True) if unplaced else ():
        if not isinstance(value, Value) or value not in unplaced:
            continue
        if traffic.register_of(value):
            report.reject(line, f"The value does not fit the {chip.name}'s registers.")
        else:
            _report_missing_register(chip, stream, line, value)
            set_aside.add(line)
    return sorted(set_aside - report.unread)


def _has_a_place(value: Value, traffic: Traffic) -> bool:
    """A failed read, and another device's value, need none."""
    if value.word is None:
        return True
    if register := traffic.register_of(value):
        return 0 <= value.word <= register.all_ones
    return traffic.page_of(value.address, value.bus) is None


def _report_missing_register(chip: Chip, stream: Stream, line: int, value: Value) -> None:
    if value.is_from_tool:
        return
    on_other_pages = [address for address in chip.registers if address > 0xFF and address & 0xFF == value.register]
    if on_other_pages and value.address is None:
        stream.report.reject(line, f"With its page, the address is {chip.address_text(on_other_pages[0])}.")
    elif value.word:
        stream.report.leave_out(line, f"The {chip.name} has no register at {chip.address_text(value.register)}.")


def report_comments(context: Context, stream: Stream, replay: Replay) -> None:
    """A comment that only repeats an access of the file, as `NAME = 0x1234`, is no loss."""
    if not stream.comments:
        return
    done = {(access.step.register, access.step.word) for access in replay.timeline}
    for line, text in stream.comments:
        if _stated_value(context, text) not in done:
            stream.report.leave_out(line, f"{quoted(text.strip())} looks like data in a comment, and is left out.")


def _stated_value(context: Context, comment: str) -> tuple[int, int] | None:
    """The register's address and the word, if the comment has no other data."""
    stated = _STATED_VALUE.match(comment.lower())
    register = context.names.register(stated["name"]) if stated else None
    if stated is None or register is None or context.noise.gives_fault_bits(stated["rest"]):
        return None
    return register.address, int(stated["word"], 16)
