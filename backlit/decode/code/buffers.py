"""Buffers of bytes. Only the call that sends one shows what its bytes are; one that none sends is a table's row."""

import re
from typing import NamedTuple

from backlit.decode.code.numbers import Symbols
from backlit.decode.code.tables import Tables
from backlit.decode.events import Value
from backlit.decode.reader import Context, hint_of
from backlit.decode.text.words import all_words

_BUFFER = re.compile(r"[\w\s]*?\b(\w+)\s*(?:\[\w*\]\s*=\s*\{|=\s*\[)([^{}\[\]():]+)[}\]];?\s*")
_ELEMENT = re.compile(r"\s*(?!reg|r\[|dump|val)([a-z_]\w*)\[(\d)\]\s*=\s*([^=;]+);?\s*")
_CHANGED_ELEMENT = re.compile(r"\b(\w+)\[([^\]]*)\]\s*(?:\+\+|--|(?:[-+*/%|&^]|<<|>>)?=(?!=))")
_FILLED_BUFFER = re.compile(r"\b(?:mem(?:cpy|set|move)|put_unaligned\w*|sys_put\w*)\s*\((.*)")


class _Line(NamedTuple):
    number: int
    text: str
    name: str


class Buffers:
    def __init__(self, context: Context, symbols: Symbols, tables: Tables) -> None:
        self._stream = context.stream
        self._noise = context.noise
        self._symbols = symbols
        self._tables = tables
        self._declarations: list[_Line] = []
        self._elements: list[_Line] = []

    def take(self, line: int, code: str) -> list[Value] | None:
        """An empty list if the line fills a buffer, and None if it does not."""
        text = code.lower()
        if "[" not in text or "=" not in text:
            return None
        if buffer := _BUFFER.fullmatch(text):
            cells = buffer[2].strip(" ,").split(",")
            self._symbols.arrays[buffer[1]] = [self._symbols.evaluate(cell) for cell in cells]
            self._declarations.append(_Line(line, code, buffer[1]))
            return []
        if element := _ELEMENT.fullmatch(text):
            array = self._symbols.arrays.setdefault(element[1], [])
            index = int(element[2])
            array += [None] * (index + 1 - len(array))
            array[index] = self._symbols.evaluate(element[3])
            self._elements.append(_Line(line, code, element[1]))
            return []
        return None

    def forget_changed(self, code: str) -> None:
        """For a line that was not followed. A byte that it may change is no longer known."""
        arrays = self._symbols.arrays
        if not arrays:
            return
        text = code.lower()
        changes = _CHANGED_ELEMENT.findall(text)
        if filled := _FILLED_BUFFER.search(text):
            changes += [(name, "any") for name in all_words(filled[1])]
        for name, index in changes:
            array = arrays.get(name, [])
            # The first of several bytes is kept, so that the call is still seen to be an access, and is reported.
            anywhere = range(1 if len(array) > 1 else 0, len(array))
            for position in [int(index)] if index.isdecimal() else anywhere:
                if position < len(array):
                    array[position] = None

    def take_unsent(self) -> bool:
        """At the end of the file. Returns whether any was a row."""
        events_before = len(self._stream.events)
        for number, text, name in self._elements:
            # A buffer's name counts as used once a call has sent it.
            if name not in self._symbols.used and self._noise.may_hold_data(text):
                self._stream.unreadable(number, text, "No call sends this buffer.")
        for line in self._declarations:
            if line.name not in self._symbols.used:
                self._take_as_row(line)
        return any(self._stream.events[events_before:])

    def _take_as_row(self, line: _Line) -> None:
        try:
            for event in self._tables.take(line.number, line.text) or ():
                self._stream.add(line.number, event)
        except ValueError as error:
            self._stream.unreadable(line.number, line.text, hint_of(error))
