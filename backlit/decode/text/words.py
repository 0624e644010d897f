"""The words and numbers of a line, and the prefix that a log puts before it."""

import re
import unicodedata
from functools import lru_cache

from msgspec import Struct

_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_TIME_OF_DAY = r"\d\d?:\d\d:\d\d[.,:\d]*"
_LOG_PREFIX = re.compile(
    rf"""(?:\s*(?:
        (?P<system>
            (?:<\d>)?\[\s*\d+\.\d+\](?:\[\s*[tc]\d+\])?                 # Linux
          | \d\d-\d\d\ {_TIME_OF_DAY}\ +\d+\ +\d+\ [vdiwef]\b           # Android
          | {_MONTH}\ +\d+\ {_TIME_OF_DAY}\ \S+\ \S+:                   # syslog
        )
      | [ewidv]\ \(\d+\)                                                # ESP-IDF
      | \[?(?:\d{{4}}-\d\d-\d\d[ t])?{_TIME_OF_DAY}\]?(?:\ <\w+>|\ ->)?  # a terminal, Zephyr, Arduino
    ))+""",
    re.VERBOSE | re.IGNORECASE,
)
# Numbers that are recognisably neither an address nor a value. Most lines are judged by them, so the pattern first
# looks whether a digit or a letter comes.
_OTHER_NUMBERS = re.compile(
    rf"""(?<![\w.])(?:(?=\d)(?:
        \d+(?:\.\d{{1,3}}|\.\d{{5,}})+(?:-\d+)?[a-z]?                                       # decimals, versions
      | \d+(?:[.,]\d+)?\ ?(?:%|°c?|[kmμun]?(?:v|hz|ω|ohms?|w|s)|[mμu]a|[μun][hf]|k|-?bits?|-?bytes?)  # quantities
      | (?:19|20)\d\d[-/.]\d\d?[-/.]\d\d?t? | \d\d?[-/.]\d\d?[-/.](?:19|20)?\d\d            # dates
      | \d\d?[ .-]+{_MONTH}(?:[ ,.-]+(?:19|20)\d\d)?
      | \d\d(?::[0-9a-f]{{2}}){{5}} | 0000:\w\w:\w\w\.\d                                    # network and PCI addresses
      | [012]?\d:[0-5]\d(?::[0-5]\d(?:[.,]\d+)?|\ ?[ap]m) | (?<=at\ )[012]?\d:[0-5]\d       # times of day
      | \d+-00[0-7][0-9a-f]                                                                 # Linux's I2C devices
      | (?<=[\[!^])0-9                                                                      # a shell's pattern
    )|(?=[a-z(©])(?:
        {_MONTH}[ .]+\d\d?(?:[ ,.-]+(?:19|20)\d\d)?
      | (?:{_MONTH}|copyright|\(c\)|©|in|since)[ ,]+(?:19|20)\d\d
      | v\d+(?:\.\d+)+
      | i2c-\d+(?:-[0-7][0-9a-f])?
      | https?://\S+
    ))(?!\w)""",
    re.VERBOSE,
)
_SHELL_PROMPT = re.compile(r"^\w+@[\w.-]+(?=[: ])")
_WORD = re.compile(r"[a-z0-9_]+")
_NUMBER = re.compile(r"(?:reg_?|r|h|addr|val)?(?:0?x)?([0-9a-f]+)(?:h|u|ul)?")
_HEX_WITHOUT_DIGITS = re.compile(r"ff|aa|cc|ee|(?!beef|face|fade|feed|dead|deaf|cafe|babe|bead|deed|aced)[a-f]{4}")
_MISTYPED_NUMBER = re.compile(r"(?=(?:\D*\d){2})[0o][0-9a-z]{3}")  # such as 05I0, with a letter for a digit
_COMMENT_START = re.compile(r"\s*(?:#|//|/\*|\*\s|;\s*[^\s;]+(?:\s|$)|<!--|--\s|rem\s)", re.IGNORECASE)


class LogLine(Struct, frozen=True):
    message: str
    """The line without a log's prefix."""
    text: str
    """The same, folded."""
    is_logged: bool
    is_system_log: bool
    """Whether it is from a log that many drivers and programs share."""


@lru_cache(maxsize=1)  # several readers ask in turn
def split_log_line(line: str) -> LogLine:
    prefix = _LOG_PREFIX.match(line)
    if prefix is None:
        return LogLine(line, folded(line), is_logged=False, is_system_log=False)
    message = line[prefix.end() :]
    return LogLine(message, folded(message), is_logged=True, is_system_log=prefix["system"] is not None)


def folded(text: str) -> str:
    """Lower case, with full-width signs as plain ones."""
    return (text if text.isascii() else unicodedata.normalize("NFKC", text)).lower()


def is_comment(line: str) -> bool:
    return bool(_COMMENT_START.match(line))


@lru_cache(maxsize=1)  # several tests ask in turn
def all_words(text: str) -> list[str]:
    """`text` is folded. Callers share the list, so they must not change it."""
    return _WORD.findall(text)


def words_in(text: str) -> list[str]:
    """In lower case, and without dates, quantities, versions and the like."""
    text = folded(text)
    if "@" in text:
        text = _SHELL_PROMPT.sub("", text)
    return all_words(_OTHER_NUMBERS.sub(" ", text))


@lru_cache(maxsize=4096)
def is_number(word: str) -> bool:
    """Whether a word could be an address or a value."""
    if word.isalpha():
        return bool(_HEX_WITHOUT_DIGITS.fullmatch(word))
    return word.isdigit() or word.startswith("0x") or bool(_NUMBER.fullmatch(word) or _MISTYPED_NUMBER.fullmatch(word))


def numbers_in(text: str) -> list[str]:
    return [word for word in words_in(text) if is_number(word)]


def as_hex(word: str) -> int | None:
    match = _NUMBER.fullmatch(word)
    return int(match[1], 16) if match else None


def is_marked_as_hex(word: str) -> bool:
    return word.startswith("0x") or (word.endswith("h") and len(word) > 2)
