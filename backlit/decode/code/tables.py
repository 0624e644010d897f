"""Tables in source code: rows in braces, Python's tuples and lists, and the plain lines of an array."""

import re

from backlit.decode.code.numbers import Number, Symbols
from backlit.decode.code.rows import ROW_HINT, Rows
from backlit.decode.events import CapturedTransfer, Kind, Value
from backlit.decode.reader import Context, NotUnderstood
from backlit.decode.text.words import numbers_in

_DECLARATION = re.compile(r"[\w\s*]*[a-z_]\w*\s*(?:\[\w*\]\s*)+=|\s*[a-z_][\w.]*\s*=\s*(?=[\[({]\s*(?:$|[\[({]|\w+,))")
_ROW_IN_BRACES = re.compile(r"(?<!\$)\{([^{}:;]*)\}")
_ROW_IN_BRACKETS = re.compile(r"[(\[]([^()\[\]]+,[^()\[\]]+)[)\]]")
_NESTED_BYTES = re.compile(r"([{(][^{}()\[\],]+,)\s*[{\[]([^{}\[\]]*)[}\]](?=\s*[})])")
_DESIGNATORS = re.compile(r"\s*\.(?:reg|addr\w*)\s*=([^,]*),\s*\.(?:val\w*|def|data)\s*=([^,]*),?\s*")
_PUNCTUATION = " \t,;()[]{}"
_ARRAY_END = re.compile(r"\};|^\s*[}\])]\s*$")
# An access as people jot it down: the device's address, a register, and a word or bytes.
_BYTE = r"(?:0x)?[0-9a-f]{2}"
_GAP = r"[ ,;\t]+"
_VERB = r"(?:i2c\W+)?(?:(write|wr|w|read|rd|r)\W+)?"
JOTTED_ACCESS = re.compile(rf"\s*{_VERB}({_BYTE}{_GAP}{_BYTE}{_GAP}{_BYTE}(?:[0-9a-f]{{2}}|{_GAP}{_BYTE})?)\s*")


class Tables:
    def __init__(self, context: Context, symbols: Symbols, rows: Rows) -> None:
        self._context = context
        self._symbols = symbols
        self._rows = rows
        self._is_in_array = False

    def take(self, line: int, code: str) -> list[CapturedTransfer | Value] | None:
        """The events of a line of code, or None if it is no part of a table."""
        text = code.lower()
        if jotted := JOTTED_ACCESS.fullmatch(text):
            return self._jotted(jotted[2], jotted[1] or "") or self._plain_row(text)
        declaration = _DECLARATION.match(text) if "=" in text else None
        rows = self._rows_in(text[declaration.end() :] if declaration else text)
        if rows is None or not (rows or declaration):
            return self._plain_row(text)
        if declaration:
            self._context.stream.add_heading(line, code)
            self._is_in_array = not rows and "}" not in text
        return [self._event(row) for row in rows]

    def _rows_in(self, text: str) -> list[str] | None:
        """None if there is more to the line than rows."""
        if _NESTED_BYTES.search(text):
            text = _NESTED_BYTES.sub(r"\1\2", text)
        has_braces = "{" in text
        pattern = _ROW_IN_BRACES if has_braces else _ROW_IN_BRACKETS
        around = pattern.sub(" ", text).strip(_PUNCTUATION)
        if around and (not has_braces or numbers_in(around)):
            return None
        return [row for row in pattern.findall(text) if self._may_hold_data(row)]

    def _may_hold_data(self, row: str) -> bool:
        if "0x" in row:
            return True
        # A row with no letter beyond f needs only a digit. Others may be names or prose.
        if not re.search("[g-z]", row):
            return bool(re.search(r"\d", row))
        first_cell = self._symbols.evaluate(row.partition(",")[0])
        return first_cell is not None or self._context.noise.may_hold_data(row)

    def _plain_row(self, text: str) -> list[CapturedTransfer | Value] | None:
        """Inside an array a row needs no braces of its own."""
        if not self._is_in_array:
            return None
        if _ARRAY_END.search(text):
            self._is_in_array = False
            return None
        if "," not in text.strip(" ,") or re.search("[{}:]", text) or not self._may_hold_data(text):
            return None
        event = self._event(text)
        if isinstance(event, Value) and event.is_byte:  # it may be any two bytes of a longer run
            raise NotUnderstood(ROW_HINT)
        return [event]

    def _event(self, row: str) -> CapturedTransfer | Value:
        designated = _DESIGNATORS.fullmatch(row)
        numbers = []
        for cell in designated.groups() if designated else row.strip(", \t").split(","):
            number = self._symbols.evaluate(cell)
            if number is None:
                name = cell.strip()[:60].upper()
                raise NotUnderstood(f"{name} is neither a number nor a register of the {self._context.chip.name}.")
            numbers.append(number)
        if all(number.is_decimal for number in numbers):
            raise NotUnderstood("Its numbers may be decimal or hex. Write them with 0x.")
        # A bare value does not say whether it was read or written.
        return self._rows.event(numbers, "bare")

    def _jotted(self, text: str, verb: str) -> list[CapturedTransfer | Value] | None:
        digits = [word.removeprefix("0x") for word in re.findall(r"\w+", text)]
        first, *row = (Number(int(word, 16), len(word)) for word in digits)
        device = self._rows.own_address(first)
        is_one_register = 4 * sum(number.digits for number in row[1:]) == self._context.chip.bus.register_bits
        if device is None or not is_one_register:
            return None
        kinds: dict[str, Kind] = {"w": "write", "r": "read", "": "bare"}
        return [self._rows.addressed(device, row, kinds[verb[:1]])]
