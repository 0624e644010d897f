"""Find the encoding of a user's text file."""

import codecs
import locale
import re

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ("cp1252", "cp1253", "cp932", "gbk", "cp949", "cp950", "cp1251", "cp437")
_LATIN_PAGES = ("cp1250", "cp1252", "cp1254", "cp1257", "cp1258")
# Accents stand alone among plain letters; a run of high bytes, or of Shift JIS's pairs, is another script.
_ACCENT = re.compile(rb"[A-Za-z][\xc0-\xff][a-z]")
_ANOTHER_SCRIPT = re.compile(rb"[\x80-\xff]{3}|(?:[\x81-\x9f].){2}")
_UNIT_SIGN = re.compile(r"\d ?(?:[kKmM]?[\u03a9\u2126]|[\u00b5\u03bc][HFAs\"'])")
_SAMPLE_FOR_UTF_16 = 400


def detect_encoding(head: bytes) -> str:
    """Name the encoding of a file from its first bytes."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    if _are_mostly_zeros(head[1:_SAMPLE_FOR_UTF_16:2]):
        return "utf-16-le"
    if _are_mostly_zeros(head[0:_SAMPLE_FOR_UTF_16:2]):
        return "utf-16-be"
    if decoded(head, "utf-8") is not None or _is_cut_utf8(head):
        return "utf-8"
    return _code_page(head)


def _are_mostly_zeros(data: bytes) -> bool:
    return data.count(0) > len(data) / 2


def _code_page(data: bytes) -> str:
    """Ω and µ are the only letters outside ASCII that carry meaning in our files, so they have the first say.

    The system's own page only settles a tie, since files travel between countries.
    """
    system = codecs.lookup(locale.getencoding()).name
    readings = {page: text for page in (system, *_CODE_PAGES) if (text := decoded(data, page)) is not None}
    unit_signs = {page: len(_UNIT_SIGN.findall(text)) for page, text in readings.items()}
    most_signs = max(unit_signs.values())
    fitting = [page for page in readings if unit_signs[page] == most_signs]
    if _ANOTHER_SCRIPT.search(data):
        if likeliest := _likeliest_pages(data, fitting):
            return system if system in likeliest else likeliest[0]
    elif _ACCENT.search(data) and (latin := [page for page in fitting if page in _LATIN_PAGES]):
        return latin[0]
    # With no evidence for any page, Latin-1 is used, since it keeps every byte.
    is_only_a_guess = not most_signs and fitting[0] != system and "cp1252" not in readings
    return "latin-1" if is_only_a_guess else fitting[0]


def _likeliest_pages(data: bytes, pages: list[str]) -> list[str]:
    """Those under which the text looks least like noise."""
    from charset_normalizer import from_bytes  # slow to load, and seldom needed

    is_long_run = re.search(rb"[\x80-\xff]{4}", data)
    is_in_latin_word = re.search(rb"[a-z][\xc0-\xff]", data)
    if is_long_run and not is_in_latin_word:
        pages = [page for page in pages if page not in _LATIN_PAGES] or pages
    guesses = list(from_bytes(data, cp_isolation=pages))
    return [page for guess in guesses if guess.chaos <= guesses[0].chaos for page in guess.could_be_from_charset]


def mixed_text(data: bytes) -> str | None:
    """UTF-8 in which another editor left a few lines of a code page."""
    lines = [(line, decoded(line, "utf-8")) for line in data.split(b"\n")]
    good = sum(1 for line, text in lines if text and not line.isascii())
    bad = [line for line, text in lines if text is None]
    if not bad or len(bad) > good:
        return None
    page = _code_page(b"\n".join(bad))
    return "\n".join(line.decode(page) if text is None else text for line, text in lines)


def decoded(data: bytes, encoding: str) -> str | None:
    """None if the bytes are not in this encoding."""
    try:
        return data.decode(encoding)
    except UnicodeDecodeError:
        return None


def _is_cut_utf8(head: bytes) -> bool:
    """A long head may end in the middle of a character."""
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head, final=False)
    except UnicodeDecodeError:
        return False
    return len(head) > 4096
