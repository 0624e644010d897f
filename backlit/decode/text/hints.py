"""What to change in a line that may hold data, and that no reader took."""

import re

from backlit.decode.text.names import Names
from backlit.decode.text.words import words_in

_STATEMENT_OF_CODE = re.compile(r"\w\(.*\)\s*$")
_MANGLED_BY_A_SPREADSHEET = re.compile(r"\de\+\d", re.IGNORECASE)
_LAST_PLACE_OF_A_NAME = 4


def hint_for(line: str, names: Names) -> str:
    if _MANGLED_BY_A_SPREADSHEET.search(line):
        return "A spreadsheet took the hex value for a number. Keep that column as text."
    if _STATEMENT_OF_CODE.search(line):
        return "Code is read as tables, constants, and calls that write or read the chip."
    for word in words_in(line)[:_LAST_PLACE_OF_A_NAME]:
        if "_" not in word or names.register(word):
            continue
        if names.is_field(word):
            return f"{word.upper()} is a field; give its whole register."
        if nearest := names.nearest(word):
            return f"Did you mean the register {nearest}?"
    return "A line holds one address or register name, and one value in hex. Several columns need a header."
