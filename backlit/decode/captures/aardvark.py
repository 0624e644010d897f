"""Total Phase Aardvark batch scripts, in XML. Fragments and elements that span lines are common, so no XML parser."""

import re

from backlit.decode.events import CapturedTransfer
from backlit.decode.reader import Context, NotUnderstood, Reader, hint_of

_START = re.compile(r"<(?:i2c_|/?aardvark|/?adapter|configure|sleep|!--|\?xml)", re.IGNORECASE)
_ELEMENT = re.compile(r"<i2c_(write|read)\b([^<>/]*)(?:/>|>([^<>]*)</i2c_\1\s*>)")
_SET_UP = re.compile(r"</?(?:aardvark|adapter|configure|sleep|i2c_bitrate|i2c_free_bus|\?xml)\b[^<>]*>")
_COMMENT = re.compile(r"<!--.*?(?:-->|$)")
_ATTRIBUTE = re.compile(r"(\w+)\s*=\s*[\"'“”]*(\w+)")
_LONGEST_ELEMENT = 4000


class AardvarkReader(Reader):
    keywords = ("<",)

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._open_element = ""
        """The text so far of an element that has not ended."""
        self._lines: list[tuple[int, str]] = []
        """The lines of that element."""
        self._is_in_comment = False

    def take(self, number: int, line: str) -> bool:
        if not (self._is_in_comment or self._open_element or _START.search(line)):
            return False
        markup = self._without_comments(number, line.lower())
        if "<i2c_" in markup:
            self.close()
        self._lines.append((number, line))
        self._read(f"{self._open_element} {markup}")
        if not self._open_element:
            self._lines.clear()
        return True

    def _without_comments(self, number: int, text: str) -> str:
        if self._is_in_comment:
            text = f"<!--{text}"
        comments = _COMMENT.findall(text)
        self._is_in_comment = bool(comments) and not comments[-1].endswith("-->")
        if not comments:
            return text
        markup = _COMMENT.sub(" ", text)
        if self.context.noise.is_data_in_comment(" ".join(comments), is_beside_data="<i2c_" in markup):
            self.stream.add_comment(number, " ".join(comments))
        return markup

    def _read(self, markup: str) -> None:
        self._open_element = ""
        try:
            transfers = [self._transfer(*element) for element in _ELEMENT.findall(markup)]
        except ValueError as error:
            self._give_up(hint_of(error))
            return
        first_line, _ = self._lines[0]
        for transfer in filter(None, transfers):
            self.form = "Aardvark batch XML"
            self.stream.add(first_line, transfer)
        rest = _SET_UP.sub(" ", _ELEMENT.sub(" ", markup)).strip()
        if rest.startswith("<i2c_") and "</" not in rest and len(rest) < _LONGEST_ELEMENT:
            self._open_element = rest
        elif rest and self.context.noise.may_hold_data(rest):
            self._give_up("")

    def _transfer(self, verb: str, attributes: str, text: str) -> CapturedTransfer | None:
        given = dict(_ATTRIBUTE.findall(attributes))
        address = int(given.get("addr", ""), 0)
        words = text.replace(",", " ").split()
        if verb == "read":
            if words:
                raise NotUnderstood("A script holds no answers, so these bytes were not read from the chip.")
            return None
        if "radix" not in given and not re.search("[a-fx]", text):
            raise NotUnderstood("With no radix, its bytes may be decimal or hex.")
        radix = int(given.get("radix", 16))
        data = bytes(int(word, radix) for word in words)
        count = int(given.get("count", len(data)))
        if address > 0x7F or count > len(data):
            raise NotUnderstood("Its count or its address does not fit.")
        if count < len(data):  # a common slip
            first_line, _ = self._lines[0]
            self.stream.report.notes.add(first_line, f"Its count is {count}, but all {len(data)} bytes are taken.")
        return CapturedTransfer(address, False, data)

    def _give_up(self, hint: str) -> None:
        first_line, _ = self._lines[0]
        for number, line in self._lines:
            if number == first_line or self.context.noise.may_hold_data(line):
                self.stream.unreadable(number, line, hint)
        self._open_element = ""
        self._lines.clear()

    def close(self) -> None:
        if self._open_element:
            self._give_up("The element does not end.")
