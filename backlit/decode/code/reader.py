"""Source code in C or Python. This file parts code from comments, joins calls that span lines, and passes them on."""

import re

from backlit.decode.code.buffers import Buffers
from backlit.decode.code.calls import Calls
from backlit.decode.code.conditions import Conditions
from backlit.decode.code.constants import Constants
from backlit.decode.code.numbers import Symbols
from backlit.decode.code.rows import Rows
from backlit.decode.code.tables import JOTTED_ACCESS, Tables
from backlit.decode.events import CapturedTransfer, Value
from backlit.decode.reader import Context, Reader, hint_of
from backlit.decode.text.words import split_log_line

_C_COMMENT = re.compile(r"(/\*.*?\*/|//.*)")
_ANY_COMMENT = re.compile(r"(/\*.*?\*/|//.*|(?<=\S)\s+#.*|^\s*#(?!\s*define|if|el|endif).*)", re.IGNORECASE)
_SIGN_OF_CODE = re.compile(r"[(\[{=#*]")
_LONGEST_CALL = 500
_COMMENT_OPENING = re.compile(r"(?<![\w*./-])/\*")  # not the star of a path


class CodeReader(Reader):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._symbols = symbols = Symbols(context.names)
        rows = Rows(context)
        self._constants = Constants(context, symbols, rows)
        self._calls = Calls(context, symbols, rows)
        self._tables = Tables(context, symbols, rows)
        self._buffers = Buffers(context, symbols, self._tables)
        self._cut_call: tuple[int, str] | None = None
        """The first line and the text so far of a call that runs over several."""
        self._has_taken_a_line = False
        self._is_in_comment = False
        self._conditions = Conditions(symbols)

    def take(self, number: int, line: str) -> bool:
        was_in_comment = self._is_in_comment
        message = split_log_line(line).message
        if not (self._has_taken_a_line or _SIGN_OF_CODE.search(message) or JOTTED_ACCESS.fullmatch(message.lower())):
            return False
        code, comment = self._split_comments(message)
        events_before = len(self.stream.events)
        if not self._take_code(number, line, code):
            if not (was_in_comment or self._is_in_comment):
                return False
            if self.context.noise.may_hold_data(code):
                self.stream.unreadable(number, line)
        self._has_taken_a_line = True
        is_beside_data = len(self.stream.events) > events_before or "#" in code
        if comment and self.context.noise.is_data_in_comment(comment, is_beside_data):
            self.stream.add_comment(number, comment)
        return True

    def _split_comments(self, line: str) -> tuple[str, str]:
        text = f"/*{line}" if self._is_in_comment else line
        if "/" not in text and "#" not in text:
            return text, ""
        pattern = _ANY_COMMENT if "#" in text else _C_COMMENT  # which is far quicker
        pieces = pattern.split(text)
        code = " ".join(pieces[::2])
        comments = pieces[1::2]
        opening = _COMMENT_OPENING.search(code) if "/*" in code else None
        self._is_in_comment = opening is not None
        if opening:
            comments.append(code[opening.start() :])
            code = code[: opening.start()]
        return code, " ".join(comments)

    def _take_code(self, number: int, line: str, code: str) -> bool:
        if self._conditions.take(code):
            return True
        if self._conditions.may_skip_lines:
            self._forget_changed(code)
            if self.context.noise.may_hold_data(code):
                self.stream.unreadable(number, line, "It stands under an #if, so it may not be compiled.")
            return True
        if self._cut_call:
            return self._go_on_with_call(code, *self._cut_call)
        if self._calls.is_cut_short(code):
            self._cut_call = number, code
            return True
        return self._take_statement(number, line, code)

    def _go_on_with_call(self, code: str, first_line: int, so_far: str) -> bool:
        whole = f"{so_far} {code.strip()}"
        is_still_open = whole.count("(") > whole.count(")")
        self._cut_call = first_line, whole
        if not is_still_open and self._take_statement(first_line, whole, whole):
            self._cut_call = None
        elif not (is_still_open and whole.endswith((",", "|")) and len(whole) < _LONGEST_CALL):
            self.close()
        return True

    def close(self) -> None:
        if self._cut_call and self.context.noise.may_hold_data(self._cut_call[1]):
            self.stream.unreadable(*self._cut_call)
        self._cut_call = None

    def _take_statement(self, number: int, line: str, code: str) -> bool:
        try:
            events = self._events_in(number, code)
        except ValueError as error:
            self.stream.unreadable(number, line, hint_of(error))
            return True
        for event in events or ():
            self.form = "source code"
            self.stream.add(number, event)
        return events is not None

    def _events_in(self, number: int, code: str) -> list[CapturedTransfer | Value] | None:
        for definitions in (self._buffers, self._constants):
            if (values := definitions.take(number, code)) is not None:
                return list(values)
        try:
            for accesses in (self._calls, self._tables):
                if (events := accesses.take(number, code)) is not None:
                    return list(events)
        finally:
            self._forget_changed(code)
        return None

    def _forget_changed(self, code: str) -> None:
        self._constants.forget_changed(code)
        self._buffers.forget_changed(code)

    def finish(self) -> None:
        self.close()
        self._calls.finish()
        has_found_rows = self._buffers.take_unsent()
        self._constants.report_unused()
        if has_found_rows or self._calls.has_found_bytewise_write:
            self.form = "source code"
