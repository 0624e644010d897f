"""C source: tables of registers and values, rows of bytes, and #define lines. They count as a driver's writes."""

import re
from dataclasses import dataclass
from typing import NamedTuple

from backlit.decode.events import Kind, Transfer, Value
from backlit.decode.forms.base import Context, NotUnderstood, Reader
from backlit.decode.memo import Memo
from backlit.decode.text.noise import numbers_in
from devices.description.model import Register

_COMMENT = re.compile(r"/\*.*?\*/|//.*")
_ROW = re.compile(r"(?<!\$)\{([^{}]*)\}")
_ADDRESSED_ROW = re.compile(r"\{([^{},]+),\s*\{([^{}]*)\}\s*\}")
_PLAIN_ROW = re.compile(r"\s*\{ ?\w+(?:, ?0x\w+)+ ?\},?")
_DECLARATION = re.compile(r"[\w\s*]*[a-z_]\w*\s*(?:\[\w*\]\s*)+=", re.IGNORECASE)
_CAST = re.compile(r"\(\s*(?:u?int\d*(?:_t)?|[us]\d+|unsigned \w+|word|byte)\s*\)|[()]", re.IGNORECASE)
_DESIGNATORS = re.compile(r"\s*\.(?:reg|addr\w*)\s*=([^,]*),\s*\.(?:val\w*|def|data)\s*=([^,]*),?\s*")
_LITERAL = re.compile(r"(?:0x([0-9a-f]+)|(0|[1-9]\d*))u?l{0,2}", re.IGNORECASE)
_BARE_BYTES = re.compile(r"\s*(?:(?:0x)?[0-9a-f]{2}(?:[ ,;\t]+|$)){3,4}", re.IGNORECASE)
_DEFINE = re.compile(r"\s*#\s*define\s+(\w+)(.*)", re.IGNORECASE)
_DIRECTIVE = re.compile(r"\s*#(if|ifdef|ifndef|elif|else|endif)\b", re.IGNORECASE)
_VALUE_SUFFIX = re.compile(r"_(?:VAL|VALUE|DATA|INIT|SETTING|CFG)$")
_NO_VALUE = re.compile(
    r"(?:^|_)(?:MASK|MSK|SHIFT|POS|BITS?|ADDR|ADDRESS|SLAVE|MAX|MIN|DELAY|MS|US|LEN|SIZE|NUM)(?:_|$)"
)
_Events = tuple[Transfer | Value, ...]
_ROW_HINT = "A row holds a register and its value, or the bytes of one write."


@dataclass(slots=True)
class _Number:
    value: int
    digits: int
    """How many hex digits it was written with; 0 if it is decimal."""
    is_register: bool = False


class _Masks(NamedTuple):
    writable: int
    clears: int
    status: int
    details: int
    """Fault bits on which a write has no effect."""

    @classmethod
    def of(cls, register: Register) -> "_Masks":
        clears = register.mask_of("clear")
        details = register.mask_of("r") if clears else register.read_clear_mask
        return cls(register.mask_of("rw", "status", "command"), clears, register.mask_of("status"), details)

    def is_no_write(self, word: int) -> bool:
        """A value for a read-only register, or fault bits that clear nothing: someone has noted a reading."""
        singles_out_details = word & self.details not in (0, self.details)  # all ones is a lazy clear
        return not self.writable or singles_out_details or bool(word & self.status and not word & self.clears)


class CodeReader(Reader):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._symbols: dict[str, _Number] = {}
        self._unplaced: dict[str, tuple[int, str]] = {}
        """Constants that may be a register's value, until a table uses them."""
        self._in_comment = False
        self._conditions: list[bool] = []
        """For each open #if, whether its lines may not be compiled."""
        self._rows, self._defines = Memo(self._parse_rows), Memo(self._parse_define)
        self._named, self._plain_cells = Memo(context.names.register), Memo(self._cell)
        self._masks = {at: _Masks.of(register) for at, register in self.chip.registers.items()}
        self._writes: dict[str, Transfer | Value] = {}
        """The lines that have been one write and nothing more."""
        self._in_array = False
        self._is_live = True
        """Whether the lines are outside any comment or #if."""

    def take(self, number: int, line: str) -> bool:
        if self._is_live and (write := self._writes.get(line)):
            self.stream.add(number, write)
            return True
        if not self._is_live or "/" in line:
            return self._take_with_care(number, line)
        if "#" in line:
            return self._take_define(number, line) or self._take_with_care(number, line)
        return self._take_rows(number, line)

    def _take_with_care(self, number: int, line: str) -> bool:
        was_in_comment = self._in_comment
        code, comment = self._split_comments(line)
        is_ours = was_in_comment or self._in_comment
        if directive := _DIRECTIVE.match(code):
            self._follow(directive[1].lower())
        elif True in self._conditions:
            if self.context.noise.may_hold_data(code):
                self.stream.unreadable(number, line, "It stands under an #if, so it may not be compiled.")
        elif not (self._take_define(number, code) or self._take_rows(number, code)):
            if not is_ours:
                return False
            if self.context.noise.may_hold_data(code):
                self.stream.unreadable(number, line)
        self._is_live = not self._in_comment and True not in self._conditions
        noise = self.context.noise
        if comment and (noise.mentions_fault(comment) if code.strip() else noise.may_hold_data(comment)):
            self.stream.commented_out(number, comment)
        return True

    def _split_comments(self, line: str) -> tuple[str, str]:
        text = f"/*{line}" if self._in_comment else line
        if "/" not in text:
            return text, ""
        comments, code = _COMMENT.findall(text), _COMMENT.sub(" ", text)
        opening = re.search(r"(?<![\w*./-])/\*", code)  # not the star of a path
        self._in_comment = opening is not None
        if opening:
            comments.append(code[opening.start() :])
            code = code[: opening.start()]
        return code, " ".join(comments)

    def _follow(self, directive: str) -> None:
        if directive in ("elif", "else", "endif") and self._conditions:
            self._conditions.pop()
        if directive != "endif":
            self._conditions.append(directive != "ifndef")  # a header's guard

    def _take_rows(self, number: int, line: str) -> bool:
        try:
            events = self._rows[line]
            if not events:
                events = self._follow_array(line, events)
        except NotUnderstood as hint:
            self.stream.unreadable(number, line, str(hint))
            return True
        for event in events or ():
            self._add(number, event)
        if events and len(events) == 1 and "{" in line and len(self._writes) < len(self._rows):
            self._remember(line, events[0])
        return events is not None

    def _follow_array(self, line: str, events: _Events | None) -> _Events | None:
        """Inside an array, a row needs no braces of its own, and its plain numbers are decimal."""
        if events is not None:
            self._in_array = "}" not in line
        elif "};" in line or line.strip() == "}":
            self._in_array = False
        elif self._in_array and "," in line.strip(" ,") and not re.search("[{}]", line):
            events = self._rows[f"{{{line}}}"]
            if events and isinstance(events[0], Value) and events[0].is_byte:
                raise NotUnderstood(_ROW_HINT)
        return events

    def _remember(self, line: str, event: Transfer | Value) -> None:
        if isinstance(event, Transfer) or event.kind == "write":
            self._writes[line] = event

    def _add(self, number: int, event: Transfer | Value) -> None:
        self.form = "source code"
        self.stream.add(number, event)
        if isinstance(event, Value) and event.kind == "listed":
            name = self.chip.registers[event.register].name
            self.stream.notes.add(number, f"No driver would write this to {name}, so it is taken as read from it.")

    def _parse_rows(self, line: str) -> _Events | None:
        if _PLAIN_ROW.fullmatch(line):  # nearly every line of a long table
            cells = [self._plain_cells[text] for text in line.strip("{}, \t").split(",")]
            known = [cell for cell in cells if cell]
            if len(known) == len(cells):
                return (self._row(known),)
        if _BARE_BYTES.fullmatch(line):
            numbers = [_Number(int(byte, 16), 2) for byte in re.findall(r"\w+", line)]
            is_write = len(numbers) == 2 + self.size and self._device(numbers[0]) is not None
            return (self._row(numbers),) if is_write else None
        line = _ADDRESSED_ROW.sub(r"{\1,\2}", line)
        rows = _ROW.findall(line)
        declaration = _DECLARATION.match(line)
        around = _ROW.sub(" ", line[declaration.end() if declaration else 0 :])
        if numbers_in(around):
            return None
        rows = [row for row in rows if numbers_in(row) or self._symbols.keys() & set(re.findall(r"\w+", row.upper()))]
        if not rows:
            return () if declaration else None
        return tuple(self._row(self._cells(row)) for row in rows)

    def _cells(self, row: str) -> list[_Number]:
        designated = _DESIGNATORS.fullmatch(row.lower())
        texts = designated.groups() if designated else row.strip(", \t").split(",")
        cells = [self._cell(text) for text in texts]
        known = [cell for cell in cells if cell]
        if len(known) < len(cells):
            name = texts[cells.index(None)].strip()[:60]
            raise NotUnderstood(f"{name} is neither a number nor a register of the {self.chip.name}.")
        if not any(cell.digits or cell.is_register for cell in known):
            raise NotUnderstood("Its numbers may be decimal or hex. Write them with 0x.")
        return known

    def _cell(self, text: str) -> _Number | None:
        text = (_CAST.sub("", text) if "(" in text else text).strip().upper()
        if literal := _LITERAL.fullmatch(text):
            return _Number(int(literal[1], 16), len(literal[1])) if literal[1] else _Number(int(literal[2][:20]), 0)
        if text.count("+") == 1:  # an address and its page
            base, offset = map(self._cell, text.split("+"))
            return _Number(base.value + offset.value, base.digits) if base and offset else None
        if text in self._symbols:
            self._unplaced.pop(text, None)
            return self._symbols[text]
        register = self._named[text]
        return _Number(register.address, 0, True) if register else None

    def _device(self, cell: _Number) -> int | None:
        """The 7-bit address, if a cell is one of the chip's in either spelling."""
        if not cell.is_register and cell.value in self.context.addresses:
            return cell.value
        if not cell.is_register and not cell.value & 1 and cell.value >> 1 in self.context.addresses:
            return cell.value >> 1
        return None

    def _row(self, cells: list[_Number]) -> Transfer | Value:
        if len(cells) == 2:
            if self._device(cells[0]) is not None and cells[0].value not in self.chip.registers:
                raise NotUnderstood(_ROW_HINT)
            return self._value(cells[0].value, cells[1])
        device = self._device(cells[0]) if len(cells) > 2 else None
        if len(cells) == 3 and device is not None and self.size == 2 and cells[2].digits > 2:
            return self._value(self._paged(device, cells[1]), cells[2], device)
        if len(cells) == 1 + self.size and cells[0].value in self.chip.registers:
            device, register, payload = None, cells[0].value, cells[1:]
        elif device is not None and not (len(cells) - 2) % self.size:
            register, payload = self._paged(device, cells[1]), cells[2:]
        elif len(cells) == 2 + self.size and cells[0].value not in self.chip.registers:
            raise NotUnderstood(f"If 0x{cells[0].value:02X} is the address of the {self.chip.name}, give it.")
        else:
            raise NotUnderstood(_ROW_HINT)
        if register not in self.chip.registers or any(cell.digits not in (1, 2) and cell.value for cell in payload):
            raise NotUnderstood(_ROW_HINT)
        data = bytes(cell.value for cell in payload)
        if len(data) > self.size:
            return Transfer(device, False, bytes([register & 0xFF]) + data)
        word = _Number(int.from_bytes(data, self.chip.bus.byte_order), 2 * self.size)
        return self._value(register, word, device)

    def _paged(self, device: int, register: _Number) -> int:
        if self.chip.page_count == 1:
            return register.value
        bases = [base for base in self.chip.bus.addresses if 0 <= device - base < self.chip.page_count]
        return (device - min(bases or self.context.addresses)) << 8 | register.value

    def _value(self, address: int, number: _Number, device: int | None = None) -> Value:
        if number.value >> 8 * self.size or number.is_register:
            raise NotUnderstood(f"The value does not fit the {self.chip.name}'s {8 * self.size}-bit registers.")
        masks = self._masks.get(address)
        kind: Kind = "listed" if masks and masks.is_no_write(number.value) else "write"
        return Value(address, number.value, kind, device, "", number.digits == 2 < 2 * self.size)

    def _take_define(self, number: int, line: str) -> bool:
        try:
            define = self._defines[line]
        except NotUnderstood as hint:
            self.stream.unreadable(number, line, str(hint))
            return True
        if define is None:
            return False
        name, constant, value = define
        if constant:
            self._symbols[name] = constant
            if self._rows:
                self._rows.clear()
                self._writes.clear()
                self._plain_cells.clear()
        if value:
            self._add(number, value)
        elif constant and self._may_be_a_value(name, constant):
            self._unplaced[name] = number, line
        return True

    def _parse_define(self, line: str) -> tuple[str, _Number | None, Value | None] | None:
        define = _DEFINE.fullmatch(line)
        if not define:
            return None
        name, constant = define[1].upper(), self._cell(define[2])
        stem = _VALUE_SUFFIX.sub("", name)
        register = self._named[name] or self._named[stem]
        names_a_value = stem != name and not self._named[name]
        if constant is None:
            is_field = self.context.names.is_field(name)
            if (register and not is_field and numbers_in(define[2])) or re.search(r"0x\w+\s*,", define[2].lower()):
                raise NotUnderstood("Only a plain number is read from a #define.")
            return name, None, None
        if (
            register is None
            or not (constant.digits or names_a_value)
            or (constant.value == register.address and not names_a_value)
        ):
            return name, constant, None
        is_like_an_address = constant.value in self.chip.registers or constant.digits < 2 * self.size
        if not names_a_value and is_like_an_address:
            raise NotUnderstood(f"{register.name} is at {self.chip.address_text(register.address)}; is this its value?")
        return name, constant, self._value(register.address, constant)

    def _may_be_a_value(self, name: str, constant: _Number) -> bool:
        if _VALUE_SUFFIX.search(name):
            return True
        is_address = constant.value in self.chip.registers or self._device(constant) is not None
        return bool(constant.digits) and not _NO_VALUE.search(name) and not (is_address and constant.digits < 4)

    def finish(self) -> None:
        for number, line in self._unplaced.values():
            self.stream.unreadable(number, line, f"Its name is no register of the {self.chip.name}.")
