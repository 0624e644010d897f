"""Constants: #define lines and assignments. One that may be a register's value, and is never used, is reported."""

import re
from typing import NamedTuple

from backlit.decode.code.numbers import Number, Symbols
from backlit.decode.code.rows import Rows
from backlit.decode.events import Value
from backlit.decode.reader import Context, NotUnderstood
from backlit.decode.text.words import is_number, numbers_in
from devices.description.model import Register

_DEFINE = re.compile(r"\s*#\s*define\s+(\w+)(.*)")
_TYPE = r"(?:static|const|constexpr|final|unsigned|int|u?int\d+_t|[us]\d+|byte|word|char|short)\s+"
_ASSIGNMENT = re.compile(rf"\s*((?:{_TYPE})*)([a-z_]\w*)\s*=\s*(?:const)?([^=;,]+)[;,]?\s*")
_UPDATE = re.compile(r"\s*([a-z_]\w*)\s*([-+|&^*]|<<|>>)=\s*([^=;]+);?\s*")
_CHANGED_NAME = re.compile(
    r"""\b(\w+)\s*(?: \+\+ | -- | (?:[-+*/%|&^]|<<|>>)?=(?!=) )     # v++, v = and v /=
    | (?: \+\+ | -- | [(,]\s*& | \#\s*(?:define|undef)\s )\s*(\w+)          # ++v, read(&v) and #define v""",
    re.VERBOSE,
)
_VALUE_SUFFIX = re.compile(r"_(?:val|value|data|init|setting|cfg)$")
_NO_VALUE = re.compile(
    r"(?:^|_)(?:mask|msk|shift|pos|bits?|addr|address|slave|max|min|delay|ms|us|len|size|num)(?:_|$)"
)
_LIKE_AN_ADDRESS = re.compile(r"[a-f]{1,2}")


class _Definition(NamedTuple):
    line: int
    text: str
    name: str
    number: Number


class Constants:
    def __init__(self, context: Context, symbols: Symbols, rows: Rows) -> None:
        self._context = context
        self._chip = context.chip
        self._symbols = symbols
        self._rows = rows
        self._declared: list[_Definition] = []
        """By #define or with a type, and so certainly code."""
        self._assigned: list[_Definition] = []
        """With a plain =, as a list's lines may be too."""

    def take(self, line: int, code: str) -> list[Value] | None:
        """The values that a line of code gives, or None if it defines no constant."""
        text = code.lower()
        if define := _DEFINE.fullmatch(text):
            return self._take_define(line, code, define[1], define[2])
        if "=" not in text:
            return None
        if update := _UPDATE.fullmatch(text):
            return self._take_update(*update.groups())
        assignment = _ASSIGNMENT.fullmatch(text)
        if assignment is None:
            return None
        declaration, name, expression = assignment.groups()
        number = self._symbols.evaluate(expression)
        if number is None or not (declaration or self._may_be_a_constant(name, number)):
            self._symbols.define(name, None)
            return None
        self._symbols.define(name, number)
        (self._declared if declaration else self._assigned).append(_Definition(line, code, name, number))
        return []

    def forget_changed(self, code: str) -> None:
        """For a line that was not followed. A name that it may change is no longer known."""
        if not self._symbols.has_constants:
            return
        for before, after in _CHANGED_NAME.findall(code.lower()):
            self._symbols.define(before or after, None)

    def _take_update(self, name: str, sign: str, expression: str) -> list[Value] | None:
        """Such as `value |= BIT(9)`."""
        number = None if self._context.names.register(name) else self._symbols.evaluate(f"{name} {sign} ({expression})")
        self._symbols.define(name, number)
        return [] if number else None

    def _may_be_a_constant(self, name: str, number: Number) -> bool:
        """Otherwise it is a line of a list."""
        if is_number(name) or _LIKE_AN_ADDRESS.fullmatch(name):
            return False
        register = self._context.names.register(name)
        return register is None or (number.value == register.address and not number.is_decimal)

    def _take_define(self, line: int, code: str, name: str, expression: str) -> list[Value]:
        names = self._context.names
        number = self._symbols.evaluate(expression)
        is_named_as_value = names.register(name) is None and bool(_VALUE_SUFFIX.search(name))
        register = names.register(_VALUE_SUFFIX.sub("", name) if is_named_as_value else name)
        if number is None:
            self._symbols.define(name, None)
            is_for_a_register = register and not names.is_field(name) and numbers_in(expression)
            if is_for_a_register or re.search(r"0x\w+\s*,", expression):
                raise NotUnderstood("Only a number, or simple arithmetic, is read from a #define.")
            return []
        self._symbols.define(name, number)
        if register and (is_named_as_value or self._is_a_value(register, name, number)):
            # A bare value does not say whether it was read or written.
            return [self._rows.value(register.address, number, "bare")]
        self._declared.append(_Definition(line, code, name, number))
        return []

    def _is_a_value(self, register: Register, name: str, number: Number) -> bool:
        """For a #define with a register's own name, which is mostly its address."""
        if number.is_decimal or number.value == register.address or self._context.names.is_field(name):
            return False
        if number.value in self._chip.registers or number.digits < register.bits // 4:
            address = self._chip.address_text(register.address)
            raise NotUnderstood(f"{register.name} is at {address}; is this its value?")
        return True

    def report_unused(self) -> None:
        stream = self._context.stream
        # Evaluating an expression marks the constants in it as used.
        used = self._symbols.used
        for line, text, name, number in self._declared:
            if name not in used and self._may_be_a_value(name, number):
                stream.unreadable(line, text, f"Its name is no register of the {self._chip.name}.")
        are_addresses = any(self._context.names.register(name) for name in used)
        for definition in self._assigned:
            if definition.name not in used:
                self._report_assignment(definition, are_addresses)

    def _may_be_a_value(self, name: str, number: Number) -> bool:
        if _VALUE_SUFFIX.search(name):
            return True
        is_address = number.value in self._chip.registers or self._rows.own_address(number) is not None
        if number.is_decimal or (is_address and number.digits < 4):
            return False
        return not _NO_VALUE.search(name) and not self._context.names.is_field(name)

    def _report_assignment(self, definition: _Definition, are_addresses: bool) -> None:
        """`are_addresses` says that the code uses other registers' names as constants."""
        line, text, name, number = definition
        stream = self._context.stream
        register = self._context.names.register(name)
        if register is None:
            if self._context.noise.may_hold_data(text):
                stream.unreadable(line, text, self._context.hint_for(text))
        elif are_addresses:
            return
        elif number.digits == register.bits // 4:
            stream.add(line, Value(register.address, number.value, "bare"))
        else:
            stream.unreadable(line, text, "Its number is the register's address, and no value follows.")
