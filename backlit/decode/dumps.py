"""Find the several dumps of one file, such as a good board's and a bad one's, so that each is decoded by itself."""

import re
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable
from copy import copy, deepcopy
from itertools import pairwise

from msgspec import Struct

from backlit.decode.events import Event, Stream, Value
from backlit.decode.replay.traffic import Traffic

MOST_DUMPS = 8
_PROMPT_OR_HEADER = re.compile(r"\S[#$>] |^\W*(?:addr\w*|reg\w*|name)\W+(?:value|data)\W*$", re.IGNORECASE)
_NAMES_A_BOARD = re.compile(
    r"\W*(?:\w+ ){0,2}(?:board|unit|sample|dut|panel|good|bad|before|after)(?: \w+){0,2}\s*[:=*-]+\s*", re.IGNORECASE
)
_NAMES_A_TIME = re.compile(r"\b(?:before|after)\b", re.IGNORECASE)
_LONGEST_TITLE = 40


class _Reading(Struct, gc=False):
    position: int
    """Among the stream's events."""
    line: int
    key: tuple[int, int | None]
    """The register's full address, and the bits that are given."""
    value: Value


def split_dumps(stream: Stream, traffic: Traffic) -> dict[str, Stream]:
    """A stream for each dump, by title. Nothing, unless the file holds dumps or boards that differ.

    It tries sessions of commands, then labels, then registers that come again, and then boards' titles.
    """
    boards = [(line, text) for line, text in stream.headings if _NAMES_A_BOARD.fullmatch(text)]
    if sessions := _sessions(stream, boards):
        return sessions
    do_differ = _disagree(traffic) or _has_gaps_in_columns(traffic)
    if not do_differ and len(boards) < 2:
        return {}
    readings = _readings(stream, traffic)
    if not readings or _has_access_between(stream, readings):
        return {}
    dumps = (_by_label(readings) or _by_repetition(stream, readings)) if do_differ else {}
    dumps = dumps or _by_board(boards, readings)
    if not 1 < len(dumps) <= MOST_DUMPS:
        return {}
    # Each dump keeps its own readings, and every event that belongs to no dump.
    in_a_dump = {reading.position for reading in readings}
    streams = {}
    for title, own in dumps.items():
        others = in_a_dump - {reading.position for reading in own}
        streams[title] = _part(stream, (index for index in range(len(stream.events)) if index not in others))
    return streams


def _part(stream: Stream, positions: Iterable[int]) -> Stream:
    part = copy(stream)
    part.report = deepcopy(stream.report)
    part.keep(positions)
    return part


def _sessions(stream: Stream, boards: list[tuple[int, str]]) -> dict[str, Stream]:
    """For commands under titles such as "Bad board", where a later read is no later state of the same chip."""
    boards = [(line, text) for line, text in boards if not _NAMES_A_TIME.search(text)]
    if not 1 < len(boards) <= MOST_DUMPS or not any(map(_is_a_read, stream.events)):
        return {}
    positions: dict[str, list[int]] = defaultdict(list)
    for position, line in enumerate(stream.lines):
        positions[_board_at(boards, line)].append(position)
    sessions = {title: _part(stream, own) for title, own in positions.items()}
    do_differ = len({tuple(session.events) for session in sessions.values()}) > 1
    return sessions if do_differ else {}


def _is_a_read(event: Event) -> bool:
    return event.kind == "read" if isinstance(event, Value) else event is not None and event.is_read


def _board_at(boards: list[tuple[int, str]], line: int) -> str:
    """The last title above a line."""
    titles_before = bisect_right(boards, line, key=lambda board: board[0])
    return _shortened(boards[titles_before - 1][1]) if titles_before else "The rest"


def _readings(stream: Stream, traffic: Traffic) -> list[_Reading]:
    readings = []
    for position, value in enumerate(stream.events):
        if isinstance(value, Value) and value.kind == "dump":
            page = traffic.page_of(value.address, value.bus)
            if page is not None:
                key = value.register | page << 8, value.mask
                readings.append(_Reading(position, stream.lines[position], key, value))
    return readings


def _disagree(traffic: Traffic) -> bool:
    """Whether a register has two values. A failed read disagrees with a value."""
    words: dict[object, int | None] = {}
    for value in traffic.values:
        if value.kind != "dump" or not (register := traffic.register_of(value)):
            continue
        if words.setdefault((register, value.mask), value.word) != value.word:
            return True
    return False


def _has_gaps_in_columns(traffic: Traffic) -> bool:
    """Whether columns share some registers but not all. Then one dump must not be filled in from another."""
    given: dict[str, set[int]] = defaultdict(set)
    for value in traffic.values:
        if value.kind == "dump" and value.label and value.word is not None:
            given[value.label].add(value.register)
    return any(one != other and one & other for one, other in pairwise(given.values()))


def _has_access_between(stream: Stream, readings: list[_Reading]) -> bool:
    """Whether a transfer lies between the readings. Then the dumps are of one board, in order."""
    between = stream.events[readings[0].position : readings[-1].position]
    return any(event and not (isinstance(event, Value) and event.kind == "dump") for event in between)


def _by_label(readings: list[_Reading]) -> dict[str, list[_Reading]]:
    """For a table's columns, and for lines such as "front ..." and "rear ..."."""
    dumps: dict[str, list[_Reading]] = defaultdict(list)
    labels_by_key: dict[object, set[str]] = defaultdict(set)
    for reading in readings:
        dumps[reading.value.label[:_LONGEST_TITLE] or "The rest"].append(reading)
        labels_by_key[reading.key].add(reading.value.label)
    share_a_register = any(len(labels) > 1 for labels in labels_by_key.values())
    return dumps if share_a_register else {}


def _by_repetition(stream: Stream, readings: list[_Reading]) -> dict[str, list[_Reading]]:
    """For dumps one below the other. A log's values are in order of time instead."""
    if any(reading.value.is_logged for reading in readings):
        return {}
    runs = _runs(stream, readings)
    if not all(runs):  # a register came twice on one line
        return {}
    ends = [0, *(run[-1].line for run in runs)]
    titles = [_title(stream, after, run[0].line) for after, run in zip(ends, runs, strict=False)]
    # One line that contradicts another is more likely a slip than a dump.
    if not all(titles) and any(len(run) < 2 for run in runs):
        return {}
    are_distinct = all(titles) and len(set(titles)) == len(titles)
    if not are_distinct:
        titles = [f"{title or 'Dump'} at line {run[0].line}" for title, run in zip(titles, runs, strict=True)]
    return dict(zip(titles, runs, strict=True))


def _by_board(boards: list[tuple[int, str]], readings: list[_Reading]) -> dict[str, list[_Reading]]:
    """For dumps under titles such as "Board A", where one lacks a register that must not come from another."""
    if any(reading.value.is_logged for reading in readings):
        return {}
    dumps: dict[str, list[_Reading]] = defaultdict(list)
    for reading in readings:
        dumps[_board_at(boards, reading.line)].append(reading)
    registers = {frozenset(reading.key for reading in dump) for dump in dumps.values()}
    return dumps if len(registers) > 1 else {}


def _runs(stream: Stream, readings: list[_Reading]) -> list[list[_Reading]]:
    """Part the readings wherever a register comes again."""
    heading_lines = [line for line, _ in stream.headings]
    finished: list[list[_Reading]] = []
    run: list[_Reading] = []
    lines_by_key: dict[object, int] = {}
    for reading in readings:
        if len(finished) >= MOST_DUMPS:
            break
        if reading.key in lines_by_key:
            start = _start_of_next_run(heading_lines, lines_by_key[reading.key], reading.line)
            finished.append([one for one in run if one.line < start])
            run = [one for one in run if one.line >= start]
            lines_by_key = {one.key: one.line for one in run}
        run.append(reading)
        lines_by_key[reading.key] = reading.line
    return [*finished, run]


def _start_of_next_run(heading_lines: list[int], first_line: int, second_line: int) -> int:
    """Given the two lines of one register: the last heading between them, or else the second line."""
    headings_before = bisect_right(heading_lines, second_line)
    last_heading = heading_lines[headings_before - 1] if headings_before else 0
    return last_heading if last_heading > first_line else second_line


def _title(stream: Stream, after: int, line: int) -> str:
    headings = [text for at, text in stream.headings if after < at <= line and not _PROMPT_OR_HEADER.search(text)]
    return _shortened(headings[-1]) if headings else ""


def _shortened(heading: str) -> str:
    title = " ".join(heading.split()).strip("#/*-=:_[] ")
    return title if len(title) <= _LONGEST_TITLE else f"{title[:_LONGEST_TITLE]}…"
