"""Numbers as C and Python spell them: literals, names of registers, constants, and simple expressions of those."""

import ast
import operator
import re

from msgspec import Struct

from backlit.decode.text.names import Names

_LITERAL = re.compile(r"(?:0x([0-9a-f]+)|0?b([01]{4,}|(?<=0b)[01]+)|(0|[1-9]\d{0,18}))u?l{0,2}")
_CAST = re.compile(r"\(\s*(?:u?int\d*(?:_t)?|[us]\d+|unsigned \w+|word|byte)\s*\)")
_INTEGER_SUFFIX = re.compile(r"\b(0x[0-9a-f]+|\d+)(?:ul*|l+)\b")
_EXPRESSION = re.compile(r"(?=.*[-+|&<>(])[-+|&<>()~,\w\s]{1,200}")
_OPERATORS = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.BitOr: operator.or_,
    ast.BitAnd: operator.and_,
    ast.LShift: operator.lshift,
    ast.RShift: operator.rshift,
}
_WIDEST_SHIFT = 32


class Number(Struct, frozen=True, gc=False):
    value: int
    digits: int
    """How many hex digits it was written with; 0 if it is decimal or a register's name."""
    is_register: bool = False

    @property
    def is_decimal(self) -> bool:
        return not (self.digits or self.is_register)


class Symbols:
    """The constants that a file has defined so far. Every text is given in lower case."""

    def __init__(self, names: Names) -> None:
        self._names = names
        self._constants = {"i2c_master_write": Number(0, 0), "write_bit": Number(0, 0)}  # ESP-IDF's
        self.arrays: dict[str, list[Number | None]] = {}
        """Buffers of bytes, which a call may send."""
        self.used: set[str] = set()
        self.has_constants = False
        self._values: dict[str, Number | None] = {}
        """Of the texts so far, since the same few come in every line."""

    def define(self, name: str, number: Number | None) -> None:
        """None is for a variable whose value is no longer known."""
        if number:
            self._constants[name] = number
            self.has_constants = True
        elif not self._constants.pop(name, None):
            return
        self._values.clear()

    def evaluate(self, text: str) -> Number | None:
        """None for a variable, or anything else whose value the file does not show."""
        if text not in self._values:
            self._values[text] = self._work_out(_CAST.sub("", text).strip())
        return self._values[text]

    def _work_out(self, text: str) -> Number | None:
        if literal := _LITERAL.fullmatch(text):
            return _literal(*literal.groups())
        if text.isidentifier():
            return self._named(text)
        if not _EXPRESSION.fullmatch(text):
            return None
        if text[0] == "(" and text[-1] == ")" and "(" not in text[1:]:
            return self.evaluate(text[1:-1])
        try:
            value = self._value_of(ast.parse(_INTEGER_SUFFIX.sub(r"\1", text), mode="eval").body)
        except (SyntaxError, ValueError):
            return None
        return Number(value, 2 if value <= 0xFF else 4) if value >= 0 else None

    def _named(self, name: str) -> Number | None:
        if name in self._constants:
            self.used.add(name)
            return self._constants[name]
        register = self._names.register(name)
        return Number(register.address, 0, is_register=True) if register else None

    def _value_of(self, node: ast.expr) -> int:
        """The expression is only parsed, never run. Raises ValueError for anything but the arithmetic of bits."""
        match node:
            case ast.Constant(int(value)):
                return value
            case ast.Name(name) if number := self._named(name):
                return number.value
            case ast.Call(ast.Name("bit"), [ast.Constant(int(bit))]) if bit <= _WIDEST_SHIFT:
                return 1 << bit
            case ast.Call(ast.Name("genmask"), [ast.Constant(int(high)), ast.Constant(int(low))]) if (
                high <= _WIDEST_SHIFT
            ):
                return (2 << high) - (1 << min(low, high))
            case ast.UnaryOp(ast.Invert(), operand):
                return ~self._value_of(operand)
            case ast.BinOp(left, sign, right) if type(sign) in _OPERATORS:
                second = self._value_of(right)
                if not (isinstance(sign, ast.LShift) and second > _WIDEST_SHIFT):
                    return int(_OPERATORS[type(sign)](self._value_of(left), second))
        raise ValueError


def _literal(hexadecimal: str | None, binary: str | None, decimal: str | None) -> Number:
    if hexadecimal:
        return Number(int(hexadecimal, 16), len(hexadecimal))
    if binary:
        return Number(int(binary, 2), (len(binary) + 3) // 4)
    return Number(int(decimal or 0), 0)
