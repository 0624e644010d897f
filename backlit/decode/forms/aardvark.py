"""Total Phase Aardvark batch scripts, in XML. Fragments and elements that span lines are common, so no XML parser."""

import re
from functools import lru_cache
from itertools import repeat

from backlit.decode.events import Transfer
from backlit.decode.forms.base import Context, NotUnderstood, Reader
from backlit.decode.memo import Memo

_FORM = "Aardvark batch XML"
_START = re.compile(r"<(?:i2c_|/?aardvark|/?adapter|configure|sleep|!--|\?xml)", re.IGNORECASE)
_ELEMENT = re.compile(r"<i2c_(write|read)\b([^<>/]*)(?:/>|>([^<>]*)</i2c_\1\s*>)")
_SETUP = re.compile(r"</?(?:aardvark|adapter|configure|sleep|i2c_bitrate|i2c_free_bus|\?xml)\b[^<>]*>")
_COMMENT = re.compile(r"<!--.*?-->")
_ATTRIBUTE = re.compile(r"(\w+)\s*=\s*[\"'“”]*(\w+)")
_MOST_HELD = 4000


@lru_cache(maxsize=256)
def _attributes(text: str) -> tuple[int, int | None, int | None]:
    """The address, the count and the radix."""
    given = dict(_ATTRIBUTE.findall(text))
    count, radix = (int(given[key]) if key in given else None for key in ("count", "radix"))
    return int(given.get("addr", ""), 0), count, radix


def _transfer(verb: str, attributes: str, text: str) -> Transfer | None:
    address, count, radix = _attributes(attributes)
    words = text.replace(",", " ").split()
    if verb == "read" and not words:
        return None  # a script holds no answers
    if radix is None and not re.search("[a-fx]", text):
        raise NotUnderstood("With no radix, its bytes may be decimal or hex.")
    data = bytes(map(int, words, repeat(radix or 16)))
    if address > 0x7F or (count or 0) > len(data):  # a smaller count is a common slip
        raise NotUnderstood("Its count or its address does not fit.")
    return Transfer(address, verb == "read", data)


def _plain_element(line: str) -> Transfer | None:
    """Nearly every line of a long script is one whole element."""
    element = _ELEMENT.fullmatch(line.strip().lower())
    try:
        return _transfer(*element.groups("")) if element else None
    except ValueError:
        return None


def _parse(text: str) -> tuple[tuple[Transfer, ...], str, str]:
    """The transfers of the complete elements, the text that is left, and the comments."""
    text, comments = text.lower(), ""
    if "<!--" in text:
        comments = " ".join(_COMMENT.findall(text))
        text = _COMMENT.sub(" ", text)
    text, opening, unclosed = text.partition("<!--")
    transfers = tuple(filter(None, [_transfer(*element) for element in _ELEMENT.findall(text)]))
    return transfers, (_SETUP.sub(" ", _ELEMENT.sub(" ", text)) + opening + unclosed).strip(), comments


class AardvarkReader(Reader):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._held = ""
        """The start of an element that has not ended yet."""
        self._lines: list[tuple[int, str]] = []
        self._in_comment = False
        self._plain, self._parsed = Memo(_plain_element), Memo(_parse)

    def take(self, number: int, line: str) -> bool:
        if not (self._held or self._in_comment) and (transfer := self._plain[line]):
            self.form = _FORM
            self.stream.add(number, transfer)
            return True
        if self._held and "<i2c_" in line.lower():
            self.close()
        if self._in_comment:
            self._read(number, line, f"<!--{line}")
        elif self._held:
            self._read(number, line, f"{self._held} {line}")
        elif _START.search(line):
            self._read(number, line, line)
        else:
            return False
        return True

    def _read(self, number: int, line: str, text: str) -> None:
        self._lines.append((number, line))
        try:
            transfers, rest, comments = self._parsed[text]
        except ValueError as error:
            self._give_up(str(error) if isinstance(error, NotUnderstood) else "")
            return
        for transfer in transfers:
            self.form = _FORM
            self.stream.add(self._lines[0][0], transfer)
        self._held, self._in_comment = "", False
        if rest or comments:
            self._read_rest(number, rest, comments, is_beside_data=bool(transfers))
        if not self._held:
            self._lines.clear()

    def _read_rest(self, number: int, rest: str, comments: str, is_beside_data: bool) -> None:
        noise = self.context.noise
        rest, opening, unclosed = rest.partition("<!--")
        self._in_comment, comments = bool(opening), comments + unclosed
        if comments and (noise.mentions_fault(comments) if is_beside_data else noise.may_hold_data(comments)):
            self.stream.commented_out(number, comments)
        if rest.startswith("<i2c_") and "</" not in rest and len(rest) < _MOST_HELD:
            self._held = rest
        elif noise.may_hold_data(rest):
            self._give_up("")

    def _give_up(self, hint: str) -> None:
        for number, line in self._lines:
            if self.context.noise.may_hold_data(line) or number == self._lines[0][0]:
                self.stream.unreadable(number, line, hint)
        self._held = ""
        self._lines.clear()

    def close(self) -> None:
        if self._held:
            self._give_up("The element does not end.")
