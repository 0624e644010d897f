"""Turn a dump or a capture into registers, faults and findings.

The readers turn lines into one stream of events. Bare values in it are settled as writes or readings. The stream is
parted if it holds several dumps, each part is replayed against the chip's registers, and the conclusions are drawn.
"""

import io
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import chain, islice
from pathlib import Path
from typing import BinaryIO

from backlit.bus.addresses import check_address
from backlit.decode.conclusion import Conclusion
from backlit.decode.decoded import Decoded, combined
from backlit.decode.dispatch import Dispatcher
from backlit.decode.dumps import split_dumps
from backlit.decode.events import Stream, Value
from backlit.decode.intent import Intent, doubt_expected_readings, settle_intent
from backlit.decode.leftovers import report_comments, report_unplaced, settle_two_digit_values
from backlit.decode.lists.own_json import is_json_with_numbers, read_json
from backlit.decode.reader import Context
from backlit.decode.replay.plausibility import proof_of_swap
from backlit.decode.replay.player import Replay
from backlit.decode.replay.steps import Stepper
from backlit.decode.replay.traffic import Traffic
from backlit.decode.text import refusals
from backlit.decode.text.source import Progress, read_lines
from devices.description.model import Chip
from devices.description.schema import ByteOrder
from devices.physics.board import Board
from support.errors import InputError
from support.textfiles import file_error

_OPENING_LINES = 40
_EXPORTED_BYTE_ORDER = re.compile(
    r"exported by backlit\.(?s:.*)the (high|low) byte goes first, as found", re.IGNORECASE
)


def _no_progress(share: float) -> None:
    """For callers that show none."""


@dataclass(frozen=True)
class DecodeOptions:
    address: int | None = None
    intent: Intent | None = None
    """What bare values are, if the user says so."""
    board: Board = field(default_factory=Board)
    progress: Progress = _no_progress


_NO_OPTIONS = DecodeOptions()


def decode_file(path: Path, chip: Chip, options: DecodeOptions = _NO_OPTIONS) -> Decoded:
    try:
        with path.open("rb") as source:
            return decode_stream(source, str(path), chip, options)
    except OSError as error:
        raise file_error("read", path, error) from None


def decode_text(text: str, chip: Chip, options: DecodeOptions = _NO_OPTIONS) -> Decoded:
    return decode_stream(io.BytesIO(text.encode(errors="replace")), "The text", chip, options)


def decode_stream(source: BinaryIO, name: str, chip: Chip, options: DecodeOptions = _NO_OPTIONS) -> Decoded:
    if options.address is not None:
        check_address(chip, options.address)
    lines = read_lines(source, name, options.progress)
    head = list(islice(lines, _OPENING_LINES))
    opening = "\n".join(line[:300] for line in head)
    refusals.refuse_recording(name, opening)
    context = Context(chip, options.address, _byte_order(chip, opening))
    form = _read(name, opening, chain(head, lines), context)
    stream = context.stream
    counts = Counter(stream.events)
    taken_as: tuple[Intent, ...] = ()
    if any(isinstance(event, Value) and (event.kind == "bare" or event.is_byte) for event in counts):
        taken_as = settle_intent(chip, stream, options.intent)
        settle_two_digit_values(stream)
        counts = Counter(stream.events)
    if not taken_as and options.intent is None:
        doubt_expected_readings(stream)
    traffic = Traffic(chip, options.address, counts)
    if dumps := split_dumps(stream, traffic):
        decoded = combined({title: _decode(context, part, traffic, options) for title, part in dumps.items()})
    else:
        decoded = _decode(context, stream, traffic, options)
    if not _has_found_anything(decoded, traffic):
        raise _refusal(name, opening, form, decoded, stream, traffic)
    return replace(decoded, form=form, taken_as=taken_as)


def _byte_order(chip: Chip, opening: str) -> ByteOrder:
    """Backlit's own exports say so if a real part was found to differ from its descriptor."""
    stated = _EXPORTED_BYTE_ORDER.search(opening)
    if stated is None:
        return chip.bus.byte_order
    return "big" if stated[1].lower() == "high" else "little"


def _read(name: str, opening: str, lines: Iterator[str], context: Context) -> str:
    """Fill the context's stream, and return what the form is called."""
    if is_json_with_numbers(opening):
        read_json(name, "\n".join(lines), context)
        return "Backlit's JSON"
    dispatcher = Dispatcher(context)
    dispatcher.read(lines)
    return dispatcher.form


def _decode(context: Context, stream: Stream, traffic: Traffic, options: DecodeOptions) -> Decoded:
    replay, swap_note = _play(context, stream, traffic, options.progress)
    set_aside = report_unplaced(context.chip, stream, traffic, replay)
    report_comments(context, stream, replay)
    return Conclusion(context.chip, stream, traffic, replay).decoded(options.board, swap_note, set_aside)


def _play(context: Context, stream: Stream, traffic: Traffic, progress: Progress) -> tuple[Replay, str]:
    """Play the events, and again with their bytes swapped back if the first time proved them swapped."""
    chip = context.chip
    order = context.byte_order
    replay = Replay(chip, Stepper(chip, traffic, order, swaps_values=False))
    replay.play(stream, progress)
    in_values = proof_of_swap(chip, replay.stepper.first_values)
    on_wire = proof_of_swap(chip, replay.stepper.first_on_wire)
    if not (in_values or on_wire):
        return replay, ""
    if on_wire:
        order = "big" if order == "little" else "little"
    replay = Replay(chip, Stepper(chip, traffic, order, swaps_values=bool(in_values)))
    replay.play(stream, progress)
    names = ", ".join(register.name for register in (in_values or on_wire)[:4])
    note = f"The bytes of these values were swapped, and have been swapped back: only so do {names} fit."
    if in_values:
        return replay, f"{note} Check the byte order in the driver or tool that read them."
    return replay, f"{note} The writes are read the same way."


def _has_found_anything(decoded: Decoded, traffic: Traffic) -> bool:
    if decoded.codes or any(access.step.action != "probe" for access in decoded.timeline):
        return True
    return any(value.word is not None and traffic.register_of(value) for value in traffic.values)


def _refusal(name: str, opening: str, form: str, decoded: Decoded, stream: Stream, traffic: Traffic) -> InputError:
    if others := sorted({*traffic.other_messages(), *traffic.other_dumps()}):
        return refusals.only_other_devices(name, decoded.chip, others)
    reasons = stream.report.problems.texts() + stream.report.left_out.texts()
    if any(map(traffic.register_of, traffic.values)):
        reasons.append("Every read in it failed.")
    if decoded.timeline:
        reasons.append("The chip acknowledges its address, but no transfer has any data.")
    return refusals.nothing_found(name, decoded.chip, opening, form, reasons)
