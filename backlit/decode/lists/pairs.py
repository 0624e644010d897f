"""Names or addresses with their values: in lists, in logs, and among other words."""

import re
from itertools import dropwhile

from backlit.decode.events import Value
from backlit.decode.lists.decimal_addresses import DecimalAddresses
from backlit.decode.lists.entries import ListEntry
from backlit.decode.lists.layout import Layout, LayoutFinder
from backlit.decode.lists.values import digits_of, word_of
from backlit.decode.reader import Context, NotUnderstood, Reader
from backlit.decode.text.words import all_words, is_comment, is_marked_as_hex, is_number, split_log_line

_COMMENT_START = re.compile(r"#|//|/\*")
_OTHER_QUANTITY = re.compile(r"\b([a-z]\w*)=-?[1-9][\d.]*[a-z%]{0,3}(?!\w)")
_ABOUT_REGISTERS = re.compile(r"reg|val|data|addr|stat|fault")
# Four hex digits that are too high for an address. The lines of a long log differ in these alone.
_LONG_VALUE = re.compile(
    r"""([0-9a-f]{4}) (?=h?\b)
    (?<![0-9a-wyz_]....)  # they begin a word, or follow 0x
    (?<!0[0-2]..)         # and are not 0000 to 02ff""",
    re.VERBOSE,
)
_MAY_BE_AN_ADDRESS = re.compile(r"(?:r|reg|0x)?[0-9a-f]+h?")
_MAY_MARK_A_REGISTER = re.compile(r"_|-00|[=:]\s*0x|reg\w*\W*(?:0x|[0-9a-f]{1,3}h?\b)")
_START_OF_A_LINE = 12
"""Words, within which a name without an underscore must stand."""
_STAND_IN = "9999"
"""It replaces each long value, so that lines which differ only in those share one layout."""


class PairParser:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._chip = context.chip
        self._names = context.names
        self._digits = context.chip.bus.register_bits // 4
        self._finder = LayoutFinder(context)
        self.decimal_addresses = DecimalAddresses(context.chip)
        self._layouts: dict[tuple[str, bool], Layout] = {}
        """Those of the lines so far, by their texts without the long values."""

    def may_give_a_register(self, line: str) -> bool:
        """A quick look, which spares most prose the rest: does a number come early, or is a register mentioned?"""
        text = split_log_line(line).text
        if _MAY_MARK_A_REGISTER.search(text):
            return True
        words = all_words(text)[:_START_OF_A_LINE]
        first = next(dropwhile(self._finder.is_filler, words), "")  # past such as "read" and "reg"
        return bool(_MAY_BE_AN_ADDRESS.fullmatch(first)) or not self._names.name_endings.isdisjoint(words)

    def check_remarks(self, number: int, line: str, values: list[Value]) -> None:
        """A zero with "read failed" or a fault's name beside it is no all-clear."""
        has_zero = any(value.word == 0 and value.kind != "write" for value in values)
        if has_zero and self._context.noise.speaks_against_a_zero(line):
            self._context.stream.report.doubt(number, "The words beside this zero tell of a fault or a failed read.")

    def forget_layouts(self) -> None:
        self._layouts.clear()

    def parse(self, number: int, line: str, only_familiar: bool = False) -> list[Value]:
        """Nothing if the line is no such list. Raises NotUnderstood for one whose value cannot be trusted.

        With `only_familiar`, it must be laid out like an earlier line.
        """
        parts = split_log_line(line)
        text = parts.text
        if "=" in text and "0x" in text and "_" in text:
            text = _OTHER_QUANTITY.sub(self._unless_other_quantity, text)
        # The odd pieces are the long values, and the even ones the text between them.
        pieces = _LONG_VALUE.split(text)
        key = _STAND_IN.join(pieces[::2]), parts.is_system_log
        layout = self._layouts.get(key) or (None if only_familiar else self._finder.layout_of(*key))
        if layout is None:
            return []
        self._layouts[key] = layout
        long_values = iter(pieces[1::2])
        values = []
        # An entry's `name`, `address` and `value` are as written. Its `register` is the address that they come to.
        for entry, label in zip(layout.entries, layout.labels, strict=True):
            spelled = entry.value
            if digits_of(spelled) == _STAND_IN:
                spelled = spelled.replace(_STAND_IN, next(long_values, _STAND_IN))
            if entry.address and not is_marked_as_hex(entry.address):
                self.decimal_addresses.add(number, entry.address)
            values.append(self._value(layout, entry, spelled, label, parts.is_logged))
        if next(long_values, None):  # a long number is left over, so the layout does not explain this line
            return []
        if layout.guesses:
            self._context.stream.report.doubt(number, f"These names were guessed: {', '.join(layout.guesses)}.")
        return values

    def _unless_other_quantity(self, found: re.Match[str]) -> str:
        """Drop such as vin=12000, beside the registers."""
        name = found[1]
        names = self._names
        is_known = names.register(name) or names.is_like_a_name(name) or names.abbreviated(name)
        return found[0] if is_known or is_number(name) or _ABOUT_REGISTERS.search(name) else " "

    def _value(self, layout: Layout, entry: ListEntry, spelled: str, label: str, is_logged: bool) -> Value:
        word = word_of(entry, spelled, self._chip, self._names)
        digits = len(digits_of(spelled))
        may_be_an_address = not entry.address and (digits != self._digits or layout.has_remark)
        if word == entry.register and word != 0 and may_be_an_address:
            raise NotUnderstood("Its number is the register's address, and no value follows.")
        if word is None and layout.kind == "write":
            raise NotUnderstood("The value that it writes is not given.")
        is_short = digits == 2 and self._digits > 2 and word is not None
        may_be_a_whole_field = is_short and entry.name and not self._names.is_register(entry.name)
        return Value(
            entry.register,
            word,
            layout.kind,
            layout.device.address,
            layout.device.bus,
            is_byte=is_short and not may_be_a_whole_field,
            is_from_tool=layout.is_from_tool,
            is_in_code=layout.is_in_code,
            is_logged=is_logged,
            label=label,
        )


class PairReader(Reader):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._parser = PairParser(context)
        self._took_last_line = False

    def take(self, number: int, line: str) -> bool:
        is_candidate = self._parser.may_give_a_register(line) and not is_comment(line)
        self._took_last_line = is_candidate and self._take(number, line, only_familiar=False)
        return self._took_last_line

    def take_next(self, number: int, line: str) -> bool:
        """It would understand many a line of other forms too, so only a familiar one is taken ahead of them."""
        self._took_last_line = self._took_last_line and self._take(number, line, only_familiar=True)
        return self._took_last_line

    def _take(self, number: int, line: str, only_familiar: bool) -> bool:
        text, *comment = _COMMENT_START.split(line, maxsplit=1) if "#" in line or "/" in line else [line]
        try:
            values = self._parser.parse(number, text, only_familiar)
        except NotUnderstood as hint:
            self.stream.unreadable(number, line, str(hint))
            return True
        if not values:
            return False
        if values[0].is_byte and number - 1 in self.stream.report.unread:
            self.stream.unreadable(number, line, "It may be two bytes that the line above has read.")
            return True
        self.form = "register list"
        self._parser.check_remarks(number, line, values)
        for value in values:
            self.stream.add(number, value)
        if comment and self.context.noise.gives_fault_bits(comment[0]):
            self.stream.add_comment(number, comment[0])
        return True

    def close(self) -> None:
        self._parser.forget_layouts()

    def finish(self) -> None:
        self._parser.decimal_addresses.reject_if_likely(self.stream)
