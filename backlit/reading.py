"""The value of one field or register, as `get` gives it."""

from dataclasses import dataclass

from devices.description.model import Field, Register, Words


@dataclass(frozen=True)
class Reading:
    """`raw` is the code, `text` its label, and `value` the quantity in SI base units where there is one."""

    raw: int
    text: str
    value: float | None = None

    def __str__(self) -> str:
        return self.text


def reading_of(target: Field | Register, words: Words) -> Reading:
    word = words[target.address]
    if isinstance(target, Register):
        return Reading(word, target.hex(word))
    code = target.extract(word)
    return Reading(code, target.text(code), target.value(code))
