"""What Backlit itself prints around registers and their values, and its CSV table of settings."""

import re

from backlit.decode.events import CapturedTransfer, Value
from backlit.decode.reader import Context, Reader
from backlit.decode.text import cells
from devices.description.model import Field
from devices.description.values import parse_value
from support.errors import InputError
from support.units import fold

_FIELD_WITH_CODE = re.compile(r"#?\s*(\w+)\s+(\S.*?)\s+\(0x([0-9a-f]{1,4})\)\s*")  # from `get` and `decode`
_FIELD_BELOW_REGISTER = re.compile(r"#\s+(\w+)\s+(\S.*)")  # from `dump`
_CHANGE = re.compile(r"(\w+): (.+) -> (.+)")  # from `apply`, with the next
_PLANNED_WRITE = re.compile(r"\s*write\s+\w+ = 0x\w+\s+\(to 0x([0-7][0-9a-f]):((?: [0-9a-f]{2})+)\)\s*")
_DECODE_REMARK = re.compile(r"(?:state|faults|note|warning|error|known in part|differences):|line \d+\s")
_TABLE_TITLES = ("field", "code", "value", "writecode")
_NO_ALL_CLEAR = "The file that this was decoded from did not show that no fault is set."


def field_value(field: Field, code: int) -> Value:
    return Value(field.address, field.insert(0, code), "dump", mask=field.mask)


def _is_text_of(field: Field, code: int, text: str) -> bool:
    return code <= field.maximum and fold(text) == fold(field.text(code))


def _follows(number: int, earlier: int | None) -> bool:
    """One line may lie between, since forums double the line ends."""
    return earlier is not None and number - earlier <= 2


class _FieldReader(Reader):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.fields = {name.lower(): field for name, field in self.chip.fields.items()}


class OwnTextReader(_FieldReader):
    keywords = ("read as:", "#", "(", " -> ")
    _is_in_output_of_decode = False
    _last_difference: int | None = None
    """The last line of the table of differences, whose rows are indented."""
    _last_finding: int | None = None
    """The last line of the verdict and the findings, with which the output ends."""

    def take(self, number: int, line: str) -> bool:
        text = line.lower()
        if text.startswith("read as: "):
            self._is_in_output_of_decode = True
            self._last_finding = None
            return True
        if self._is_in_output_of_decode and self._take_remark_of_decode(number, text):
            return True
        if text.rstrip().endswith(")") and (self._take_field(number, text) or self._take_planned_write(number, text)):
            return True
        return self._take_explanation(number, text) or self._is_change_of_setting(text)

    def _take_remark_of_decode(self, number: int, text: str) -> bool:
        if text.startswith("not read:"):
            self.stream.lose(number, "The file that this was decoded from had lines that were not read.")
            return True
        if text.startswith("differences:") or (text.startswith("  ") and _follows(number, self._last_difference)):
            self._last_difference = number
            return True
        if text.startswith("faults:"):
            self._last_finding = number
            if "unknown" in text or "earlier" in text:
                self.stream.report.doubt(number, _NO_ALL_CLEAR)
        if self._last_finding is None:
            return bool(_DECODE_REMARK.match(text))
        is_a_finding = _follows(number, self._last_finding) and bool(_DECODE_REMARK.match(text))
        if is_a_finding:
            self._last_finding = number
        return is_a_finding

    def _take_field(self, number: int, text: str) -> bool:
        found = _FIELD_WITH_CODE.fullmatch(text)
        field = self.fields.get(found[1]) if found else None
        if not (found and field and _is_text_of(field, int(found[3], 16), found[2])):
            return False
        self.form = "register list"
        self.stream.add(number, field_value(field, int(found[3], 16)))
        return True

    def _take_planned_write(self, number: int, text: str) -> bool:
        found = _PLANNED_WRITE.fullmatch(text)
        if found:
            self.form = "Backlit's planned writes"
            self.stream.add(number, CapturedTransfer(int(found[1], 16), False, bytes.fromhex(found[2])))
        return found is not None

    def _take_explanation(self, number: int, text: str) -> bool:
        """A field's line that disagrees with its register has been edited, and is not passed over."""
        found = _FIELD_BELOW_REGISTER.fullmatch(text)
        field = self.fields.get(found[1]) if found else None
        last = self.stream.events[-1] if self.stream.events else None
        if not (found and field and isinstance(last, Value)) or last.word is None or last.register != field.address:
            return False
        if _is_text_of(field, field.extract(last.word), found[2]):
            return True
        # `dump` indents a field's line by two spaces or more after the #.
        if text.startswith("#  "):  # otherwise it may be anyone's comment
            self.stream.report.reject(number, f"{field.name} is not as the register above has it. Mend one of the two.")
        return text.startswith("#  ")

    def _is_change_of_setting(self, text: str) -> bool:
        """Its values are labels, which may be rounded, so they are not used."""
        found = _CHANGE.fullmatch(text) if " -> " in text else None
        field = self.fields.get(found[1]) if found else None
        return bool(field and field.is_setting and "0x" not in text)


class FieldTableReader(_FieldReader):
    keywords = ("field",)
    _table: cells.WantedColumns | None = None

    def take(self, number: int, line: str) -> bool:
        if table := cells.WantedColumns.from_header(line, _TABLE_TITLES, _TABLE_TITLES):
            self.form = "Backlit's table of settings"
            self._table = table
            return True
        try:
            texts = self._table.row(line) if self._table else None
        except ValueError:
            return False
        if texts is None:
            return False
        name, code, label, _ = map(cells.clean, texts)
        field = self.fields.get(name)
        code = re.sub(r"[.,]0+$", "", code)
        if field and code.isdecimal() and len(code) < 6 and _agree(field, int(code), label):
            self.stream.add(number, field_value(field, int(code)))
        else:
            self.stream.unreadable(number, line, "A row names a field, and gives a code and a value that agree.")
        return True


def _agree(field: Field, code: int, label: str) -> bool:
    """Someone who has changed one of the two cells must not get the other."""
    try:
        return _is_text_of(field, code, label.removeprefix("'")) or parse_value(field, label) == code
    except InputError:
        return False
