"""A descriptor's vocabulary is closed. A misspelt word would switch off whatever looks for it, such as an MTP check."""

from collections.abc import Collection, Iterator
from typing import NamedTuple

from devices.description import vocabulary
from devices.description.model import Chip
from devices.description.structure import Place
from support.errors import quoted, suggestion

_FIRST_CLOSED_FORMAT = 2
_MISSPELT_LIKENESS = 0.85


class UnknownWord(NamedTuple):
    place: Place
    text: str
    is_error: bool
    """Format 1 took any word. There only a misspelt cause or meaning is refused, and the rest is passed over."""


def unknown_words(chip: Chip) -> Iterator[UnknownWord]:
    spec = chip.spec
    figures = {*vocabulary.CONSTANTS, *vocabulary.TABLES, *spec.straps, *chip.fields, "addresses", "byte_order"}
    for key, given, known in (
        ("constants", spec.constants, vocabulary.CONSTANTS),
        ("tolerances", spec.tolerances, vocabulary.CONSTANTS),
        ("tables", spec.tables, vocabulary.TABLES),
        ("pins", spec.pins, vocabulary.PINS),
        ("assumed", spec.assumed, {*figures, *spec.constants, *spec.tables, *spec.parts}),
        ("unknown", spec.unknown, {*figures, *spec.parts}),
    ):
        yield from (_unknown(chip, (key, word), word, known) for word in given if word not in known)
    for name, fault in spec.faults.items():
        if fault.cause and fault.cause not in vocabulary.CAUSES:
            yield _unknown(chip, ("faults", name, "cause"), fault.cause, vocabulary.CAUSES, is_cause_or_meaning=True)
    for field in chip.fields.values():
        place = ("registers", chip.register_of(field).name, "fields", field.name, "codes")
        for word in {code.means for code in field.codes.values()} - vocabulary.MEANINGS - {""}:
            yield _unknown(chip, place, word, vocabulary.MEANINGS, is_cause_or_meaning=True)


def _unknown(
    chip: Chip, place: Place, word: str, known: Collection[str], is_cause_or_meaning: bool = False
) -> UnknownWord:
    is_misspelt = any(suggestion(word.replace("_", dash), known, _MISSPELT_LIKENESS) for dash in "_-")
    hint = suggestion(word, known) or "devices/description/vocabulary.py lists the words."
    is_error = (is_cause_or_meaning and is_misspelt) or chip.spec.format >= _FIRST_CLOSED_FORMAT
    return UnknownWord(place, f"Backlit does not know the word {quoted(word)}. {hint}", is_error)


def passed_over(chip: Chip) -> list[str]:
    """A warning for each word of a descriptor that has loaded, and that means nothing to Backlit."""
    return [f"{chip.path.name}, {'.'.join(word.place)}: {word.text} It is ignored." for word in unknown_words(chip)]
