"""Decide whether bare values were read or written.

It matters both ways: taken for a dump, a write of zero says "no faults", and a write that clears every fault invents
them all. Values are judged a block at a time, by the strongest evidence there is, and the user is told the reason.
"""

import re
from collections import defaultdict, deque
from collections.abc import Iterator
from itertools import pairwise
from typing import Literal, NamedTuple

from msgspec.structs import replace

from backlit.decode.events import Stream, Value
from backlit.decode.replay.plausibility import are_all_alike, clears_a_fault
from devices.description.model import Chip, Register

Intent = Literal["dump", "writes"]

_SENTENCE_END = re.compile(r"[.!?]\s+(?=\w)")
_SAYS_WRITTEN = re.compile(r"\b(?:writ(?:e|es|ten|ing)|wrote|sends?|sent|programs|programmed)\b|写入")
_WRITES_REGISTERS = re.compile(r"\b(?:i|we|it|driver|firmware|code|host|mcu|script|software)\b(?: \w+)? wrote:")
_SAYS_READ = re.compile(r"\b(?:read(?:s|ings?|back|out)?|dump(?:s|ed)?|return(?:s|ed))\b|读")
_READS_A_TEXT = re.compile(r"\bread (?:the )?(?:data ?sheet|manual|doc\w*|about|that|in)\b")
_SAYS_EXPECTED = re.compile(
    r"""\b(?: should | expect\w* | defaults? | reset\ values?
      | (?:from|per|in|to)\ the\ (?:data\ ?sheet|manual|spec\w*)
      | (?:never|not|\w+n['\u2019]t)\ (?:yet\ |been\ |actually\ )*(?:read|dumped|measured)
    )\b""",
    re.VERBOSE,
)
_SAYS_SET_UP = re.compile(r"\b(?:init\w*|set-?up|set|configured?|sequence)\b|初始化|=\s*[\[({]")
_TELLS_WHEN = re.compile(r"\b(?:after|before|once|following|during)\b(?:\s+[\w-]+){1,3}?(?=\s*(?:[:,.]|$|we\b|i\b))")
_REFERS_BACK = re.compile(r"\b(?:these|those|above)\b", re.IGNORECASE)


def _how_to_say(intent: str) -> str:
    choice = "A list is a dump" if intent == "dump" else "A list is writes"
    return f"choose '{choice}' on the Decode page, or give the command --as {intent}"


_NO_ALL_CLEAR = f"Values that may be writes cannot show that no fault is set. If they were read, {_how_to_say('dump')}."


class Assumption(NamedTuple):
    intent: Intent
    reason: str
    is_sure: bool = True


class _Block(NamedTuple):
    """Bare values with nothing else between them."""

    start: int
    """Its place among the stream's events."""
    values: list[Value]
    headings: list[str]

    @property
    def end(self) -> int:
        return self.start + len(self.values)


def settle_intent(chip: Chip, stream: Stream, given: Intent | None) -> tuple[Intent, ...]:
    """Turn every bare value into a write or a dump's value, and return which of the two there were."""
    intents: set[Intent] = set()
    last: Assumption | None = None
    last_end = 0
    for block in _blocks(stream):
        follows = last if block.start == last_end else None
        contents = _Contents(chip, block.values)
        verdict = Assumption(given, "as asked") if given else _judge(block, contents, follows)
        if verdict != follows:
            stream.report.notes.add(stream.lines[block.start], _in_words(verdict, is_given=given is not None))
        if not verdict.is_sure and contents.has_fault_register:
            stream.report.doubt(stream.lines[block.start], _NO_ALL_CLEAR)
        stream.events[block.start : block.end] = [_settled(value, verdict.intent) for value in block.values]
        intents.add(verdict.intent)
        last = verdict
        last_end = block.end
    return tuple(sorted(intents))


def doubt_expected_readings(stream: Stream) -> None:
    """For lines that call themselves reads, where the file's only text says that they are what is expected."""
    if not stream.headings or not stream.lines or stream.headings[-1][0] > stream.lines[0]:
        return
    if _are_called_expected([text for _, text in stream.headings]):
        stream.report.doubt(stream.lines[0], "The text calls these values expected, so they may not have been read.")


def _settled(value: Value, intent: Intent) -> Value:
    if intent == "dump" or value.word is None:
        return replace(value, kind="dump")
    return replace(value, kind="write", is_from_tool=False)


def _in_words(verdict: Assumption, is_given: bool) -> str:
    taken, other = ("writes", "dump") if verdict.intent == "writes" else ("a dump", "writes")
    text = f"The values from here on are taken as {taken}, {verdict.reason}."
    return text if is_given else f"{text} If that is wrong, {_how_to_say(other)}."


def _blocks(stream: Stream) -> Iterator[_Block]:
    headings = deque(stream.headings)
    block: _Block | None = None
    for index, (line, event) in enumerate(zip(stream.lines, stream.events, strict=True)):
        before = []
        while headings and headings[0][0] <= line:
            before.append(headings.popleft()[1])
        if not (isinstance(event, Value) and event.kind == "bare"):
            continue
        if block and not before and index == block.end and event.is_in_code == block.values[0].is_in_code:
            block.values.append(event)
            continue
        if block:
            yield block
        block = _Block(index, [event], before)
    if block:
        afterwords = [text for _, text in headings if _REFERS_BACK.search(text)]
        yield block._replace(headings=afterwords + block.headings)


def _judge(block: _Block, contents: "_Contents", follows: Assumption | None) -> Assumption:
    """`follows` is the verdict on the block just before, if nothing but prose lies between."""
    sentences = _last_sentences(block.headings)
    is_in_code = block.values[0].is_in_code
    if is_in_code:
        return _by_bits_in_code(contents) or Assumption("writes", "since they stand in source code")
    if _are_called_expected(block.headings):
        return Assumption("dump", "though the text calls them expected or default values", is_sure=False)
    if contents.has_failed_read:
        return Assumption("dump", "since a read is marked as failed")
    if contents.has_read_out:
        return Assumption("dump", "since a register that cannot be written has a value")
    by_evidence = _by_words(sentences) or _by_bits(contents)
    return by_evidence or _by_set_up_wording(sentences, follows) or _by_registers(contents, follows)


def _are_called_expected(headings: list[str]) -> bool:
    """The nearest sentence that says what the values are decides."""
    sentences = [sentence for heading in headings for sentence in _SENTENCE_END.split(heading.lower())]
    for sentence in reversed(sentences):
        if _SAYS_EXPECTED.search(_TELLS_WHEN.sub("", sentence.replace("_", " "))):
            return True
        if _by_words([sentence]):
            return False
    return False


def _last_sentences(headings: list[str]) -> list[str]:
    """The last sentence of each heading, the nearest first, without phrases such as "after writing"."""
    texts = [heading.lower().replace("_", " ") for heading in reversed(headings)]
    sentences = (_SENTENCE_END.split(text)[-1] for text in texts if not _heads_a_quoted_mail(text))
    return [_TELLS_WHEN.sub("", sentence) for sentence in sentences]


def _heads_a_quoted_mail(text: str) -> bool:
    """As "Anna wrote:" does, but not "the driver wrote:"."""
    return text.rstrip().endswith("wrote:") and not _WRITES_REGISTERS.search(text)


def _by_words(sentences: list[str]) -> Assumption | None:
    for sentence in sentences:
        written = _SAYS_WRITTEN.search(sentence)
        read = _SAYS_READ.search(_READS_A_TEXT.sub("", sentence))
        if written and not read:
            return Assumption("writes", f'since the text says "{written[0]}"')
        if read and not written:
            return Assumption("dump", f'since the text says "{read[0]}"')
    return None


def _by_bits(contents: "_Contents") -> Assumption | None:
    if contents.are_alike:
        return Assumption("dump", "since no driver would write one value everywhere")
    if contents.clears_faults:
        return Assumption("writes", "since status bits come with their clear bits")
    if contents.shows_faults:
        return Assumption("dump", "since no driver would write such fault bits")
    if contents.has_write_codes:
        return Assumption("writes", "since they hold codes that are never read back")
    return None


def _by_bits_in_code(contents: "_Contents") -> Assumption | None:
    """Init code may well write anything into the fault bits that share a register with its settings."""
    return None if contents.are_several_settings else _by_bits(contents)


def _by_set_up_wording(sentences: list[str], follows: Assumption | None) -> Assumption | None:
    if any(map(_SAYS_SET_UP.search, sentences)):
        return Assumption("writes", "since they are given as the chip's set-up")
    return follows if follows and follows.intent == "writes" else None


def _by_registers(contents: "_Contents", follows: Assumption | None) -> Assumption:
    if follows and follows.is_sure:
        return follows
    if contents.has_no_use_as_writes and contents.are_in_order:
        return Assumption("dump", "since they are in order, and writing some of them would do nothing")
    return Assumption("dump", "though nothing shows whether they were read or written", is_sure=False)


class _Contents:
    """What the values of a block are like."""

    def __init__(self, chip: Chip, values: list[Value]) -> None:
        words: dict[Register, set[int]] = defaultdict(set)
        for value in values:
            if value.word is not None and value.register in chip.registers:
                words[chip.registers[value.register]].add(value.word)
        fault_registers = set(chip.registers_of(chip.fault_fields)).intersection(words)
        fault_words = [(register, word) for register in fault_registers for word in words[register]]
        self.has_failed_read = any(value.word is None for value in values)
        has_one_word_each = all(len(some) == 1 for some in words.values())
        self.has_fault_register = bool(fault_registers)
        self.are_alike = has_one_word_each and are_all_alike({register: min(words[register]) for register in words})
        self.has_read_out = any(_is_read_only(one) and any(words[one]) for one in words)
        self.clears_faults = any(clears_a_fault(chip, register, word) for register, word in fault_words)
        self.shows_faults = any(chip.faults_in({register.address: word}) for register, word in fault_words)
        self.has_write_codes = any(_has_only_write_codes(register, words[register]) for register in words)
        self.are_several_settings = len(words) > 1 and all(register.settings for register in words)
        self.are_in_order = all(first.register <= second.register for first, second in pairwise(values))
        self.has_no_use_as_writes = any(not register.mask_of("rw", "command") for register in words)


def _is_read_only(register: Register) -> bool:
    return all(field.access == "r" for field in register.fields)


def _has_only_write_codes(register: Register, words: set[int]) -> bool:
    """Some fields are written with one code and read back as another. A word with only such codes is a write."""
    enables = [field for field in register.settings if field.has_write_codes]
    return bool(enables) and any(all(field.is_reserved(field.extract(word)) for field in enables) for word in words)
