"""Follow the #if lines of C code, to know whether a line is certain to be compiled."""

import re

from backlit.decode.code.numbers import Symbols

_DIRECTIVE = re.compile(r"\s*#(if|ifdef|ifndef|elif|else|endif)\b\s*(\w*)", re.IGNORECASE)
_NAME_OF_A_GUARD = re.compile(r"\w*_(?:h|hpp|included)_*", re.IGNORECASE)


class Conditions:
    """Lines under an #ifndef count if it is a header's guard, or if the first gives that very name a default."""

    def __init__(self, symbols: Symbols) -> None:
        self._symbols = symbols
        self._are_doubtful: list[bool] = []
        """For each open #if, whether its lines may not be compiled."""
        self._undefined_name = ""
        """The name after #ifndef, if that was the last line of code."""

    @property
    def may_skip_lines(self) -> bool:
        return True in self._are_doubtful

    def take(self, code: str) -> bool:
        """Give it every line of code. Returns whether the line is one of these directives."""
        if self._undefined_name and code.strip():
            if code.split()[:2] == ["#define", self._undefined_name]:
                self._are_doubtful[-1] = False
            self._undefined_name = ""
        found = _DIRECTIVE.match(code) if "#" in code else None
        if found is None:
            return False
        directive = found[1].lower()
        name = found[2]
        if directive in ("elif", "else", "endif") and self._are_doubtful:
            self._are_doubtful.pop()
        is_header_guard = directive == "ifndef" and _NAME_OF_A_GUARD.fullmatch(name)
        if directive != "endif":
            self._are_doubtful.append(not is_header_guard)
        if directive == "ifndef" and self._symbols.evaluate(name.lower()) is None:
            self._undefined_name = name
        return True
