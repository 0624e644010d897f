"""Lists with one register a line, as people type them and as Linux regmap prints them."""

import re
import unicodedata
from difflib import get_close_matches

from devices.description.model import Chip

_COMMENT = re.compile(r"#|//|/\*")
_TOKEN = re.compile(r"[^\s:=,;|\"'()\[\]{}<>]+")
_HEX = re.compile(r"0x([0-9a-f]+)|([0-9a-f]+)h?")
_MARKED_HEX = re.compile(r"0x\w*|\d[0-9a-f]*h")
_FAILED = re.compile(r"(0x)?x{2,8}h?")
_VERILOG_HEX = re.compile(r"\b\d{1,2}'h")
_NO_PART_OF_IT = re.compile(
    r"""^\s*\[\s*\d+\.\d+\]               # a kernel log's time stamp
    | ^\s*\[?\d\d?:\d\d:\d\d[.,\d]*\]?    # a terminal's
    | \b\d\d?[ .]+(feb|dec)\b            # the months that are hex
    | \breg_?(?=0x|\d[0-9a-f]\b)
    | (?<=[0-9a-f]h)-""",
    re.VERBOSE,
)
_FILLERS = frozenset(
    ("reg", "register", "addr", "address", "offset", "value", "val", "data", "is", "-", "*", "–", "→", "•")
)


class UnreadableLine(Exception):
    """The line looks like data. The argument is a hint."""


def _hex(token: str) -> int | None:
    match = _HEX.fullmatch(token) if len(token) < 20 else None
    return int(match[1] or match[2], 16) if match else None


def _is_address(token: str) -> bool:
    """Words such as "bad" and "dec" are hex too, and a year has four digits."""
    bare = re.fullmatch(r"[0-9a-f]{2}h?|\d[0-9a-f]{0,2}h?|0[0-9a-f]{3,7}h?", token)
    return bool(bare or token.startswith("0x"))


def value_comes_first(line: str) -> bool | None:
    """What a header of two columns says of their order. Any other line gives None."""
    names = _TOKEN.findall(line[:100].lower())
    if len(names) != 2 or not _FILLERS.issuperset(names):
        return None
    return names[0] in ("value", "val", "data")


def parse_list_line(chip: Chip, line: str, *, value_first: bool = False) -> tuple[int, int | None] | None:
    """An address and its value, which is None for a failed read. A title or a comment gives None."""
    text = "" if line.lstrip().startswith(";") and not re.search(r";\s*\w+\s*;", line) else _COMMENT.split(line, 1)[0]
    text = _VERILOG_HEX.sub("0x", _NO_PART_OF_IT.sub(" ", unicodedata.normalize("NFKC", text[:400]).lower()))
    if re.search(r"\de\+\d", text):
        raise UnreadableLine("A spreadsheet took the hex value for a number. Keep that column as text.")
    if chip.bus.register_bits > 8 and re.fullmatch(r"\s*[12]?\d:[0-5]\d\s*", text):
        raise UnreadableLine("It may be a time of day. Write a value with 0x, or with all its digits.")
    tokens = [token for token in _TOKEN.findall(text) if token not in _FILLERS]
    if not tokens:
        return None
    tokens = tokens[::-1] if value_first else tokens
    named = [register for token in tokens[:3] if (register := chip.register_named(token))]
    is_short_pair = len(tokens) == 2 and re.fullmatch(r"[a-f] (0x|\d)\w+", " ".join(tokens))
    if not _is_address(tokens[0]) and not is_short_pair and not chip.register_named(tokens[0]):
        _refuse_if_data(chip, tokens)
        return None
    words = [token for token in tokens if not chip.register_named(token)]
    count = next(
        (n for n, token in enumerate(words) if _hex(token) is None and not _FAILED.fullmatch(token)), len(words)
    )
    # A remark may begin with a word that happens to be hex.
    while count > (1 if named else 2) and words[count - 1].isalpha() and len(words[count - 1]) not in (2, 4):
        count -= 1
    numbers = words[:count]
    if not any(re.search(r"\d", word) for word in words[1:]) and count < 2 and len(words) > 2:
        return None  # a sentence that starts with a number or a register's name
    if len(numbers) not in ((1, 2) if named else (2,)) or (len(numbers) == 1 and _is_address(tokens[0])):
        raise UnreadableLine("A line holds one address or register name, and one value in hex.")
    address = _hex(numbers[0]) if len(numbers) == 2 else named[0].address
    if address is None or (named and named[0].address != address):
        raise UnreadableLine("Its name and its address disagree.")
    value = _hex(numbers[-1])
    if value is not None and value >> chip.bus.register_bits:
        raise UnreadableLine(f"The value does not fit the {chip.name}'s {chip.bus.register_bits}-bit registers.")
    return address, value


def _holds_a_pair(chip: Chip, tokens: list[str]) -> bool:
    """Whether a register, by name or by marked address, has a value after it."""
    value = re.compile(rf"{_MARKED_HEX.pattern}|(?=.*\d)[0-9a-f]{{{chip.bus.register_bits // 4}}}")
    for index, token in enumerate(tokens):
        is_register = chip.register_named(token) or (_MARKED_HEX.fullmatch(token) and _hex(token) in chip.registers)
        if is_register and any(value.fullmatch(later) for later in tokens[index + 1 :]):
            return True
    return False


def _refuse_if_data(chip: Chip, tokens: list[str]) -> None:
    last = _hex(tokens[-1])
    if len(tokens) > 2 and _holds_a_pair(chip, tokens):
        raise UnreadableLine("Remove the text before the address or register name.")
    if len(tokens) > 3 or len(tokens) < 2 or last is None:
        return
    names = [register.name for register in chip.registers.values()]
    nearest = get_close_matches(tokens[0].upper(), names, n=1, cutoff=0.8)
    if nearest or tokens[0].upper() in chip.fields:
        raise UnreadableLine(
            f"Did you mean the register {nearest[0]}?" if nearest else "It names a field, not a register."
        )
    mistyped_address = re.fullmatch(r"\w{2,5}", tokens[0]) and re.search(r"\d", tokens[0]) and len(tokens) == 2
    if mistyped_address or (_MARKED_HEX.fullmatch(tokens[-1]) and last not in chip.bus.addresses):
        raise UnreadableLine("It starts with neither an address nor a register name.")
