"""The board around the chip."""

from collections.abc import Iterator, Mapping

from devices.description.parts import OPEN, PARTS, parse_part, part_text
from support.errors import InputError


class Board(Mapping[str, float | str]):
    """Checked board values in SI base units. Any of them may be missing."""

    def __init__(self, values: Mapping[str, float | str] | None = None) -> None:
        self._values = dict(values or {})

    @classmethod
    def parse(cls, typed: Mapping[str, object]) -> "Board":
        board = cls({key.lower(): parse_part(key.lower(), value) for key, value in typed.items()})
        board.check()
        return board

    def check(self) -> None:
        """Refuse values that are possible alone but not together."""
        low, high = self.number("vin_min"), self.number("vin_max")
        if low and high and low > high:
            raise InputError(f"vin_min ({low:g} V) is above vin_max ({high:g} V).", "Swap them.")
        forward, spread = self.number("led_vf"), self.number("led_vf_spread")
        if forward and spread and spread >= forward:
            raise InputError("led_vf_spread is as large as led_vf.", "Give the spread of one LED, such as 0.2 V.")

    def __getitem__(self, key: str) -> float | str:
        return self._values[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)

    def number(self, key: str) -> float | None:
        """A fitted part's value; None if it is missing or left open."""
        value = self._values.get(key)
        return None if value is None or isinstance(value, str) or value == OPEN else value

    def choice(self, key: str, default: str = "") -> str:
        return str(self._values.get(key, default))

    def changed(self, values: Mapping[str, float | str | None]) -> "Board":
        """A copy with `values` laid over it; None removes a key."""
        merged = {**self._values, **values}
        return Board({key: value for key, value in merged.items() if value is not None})

    def stored(self) -> dict[str, str | int]:
        """The values as a file holds them: in ASCII, which survives any editor."""
        stored: dict[str, str | int] = {}
        for key, part in PARTS.items():
            if (value := self._values.get(key)) is not None:
                text = part_text(part, value, 9).replace("µ", "u").replace("°", "")
                text = text.replace("Ω", "").replace(" ", "") if part.unit == "Ω" else text
                stored[key] = int(value) if part.whole else text
        return stored
