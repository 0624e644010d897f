"""The board around the chip."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Literal, get_args

from devices.description.parts import OPEN, PARTS, Part, parse_part, part_text
from support.errors import InputError

Source = Literal["given", "designed", "assumed", "example"]
"""Where a value comes from, the surest first: the user's word on a real board, a paper design, a stand-in for what
nobody has said, or the demo or an example."""


class Board(Mapping[str, float | str]):
    """Checked board values in SI base units, each with its source. Any of them may be missing."""

    def __init__(
        self, values: Mapping[str, float | str] | None = None, sources: Mapping[str, Source] | None = None
    ) -> None:
        self._values = dict(values or {})
        self._sources = {
            key: source for key, source in (sources or {}).items() if source != "given" and key in self._values
        }

    @classmethod
    def parse(cls, typed: Mapping[str, object]) -> "Board":
        board = cls({key.lower(): parse_part(key.lower(), value) for key, value in typed.items()})
        board.check()
        return board

    def check(self) -> None:
        """Refuse values that are possible alone but not together."""
        low = self.number("vin_min")
        high = self.number("vin_max")
        if low and high and low > high:
            raise InputError(f"vin_min ({low:g} V) is above vin_max ({high:g} V).", "Swap them.")
        crank = self.number("vin_crank")
        if crank and (steady := low or high) and crank > steady:
            raise InputError(f"vin_crank ({crank:g} V) is above the steady {steady:g} V.", "Give the dip's lowest.")
        dump = self.number("vin_load_dump")
        if dump and (steady := high or low) and dump < steady:
            raise InputError(f"vin_load_dump ({dump:g} V) is below the steady {steady:g} V.", "Give the surge's peak.")
        forward = self.number("led_vf")
        spread = self.number("led_vf_spread")
        if forward and spread and spread >= forward:
            raise InputError("led_vf_spread is as large as led_vf.", "Give the spread of one LED, such as 0.2 V.")

    def __getitem__(self, key: str) -> float | str:
        return self._values[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)

    def __eq__(self, other: object) -> bool:
        if isinstance(other, Board):
            return self._values == other._values and self._sources == other._sources
        return super().__eq__(other)

    def source(self, key: str) -> Source:
        return self._sources.get(key, "given")

    def marked(self, source: Source, keys: Iterable[str] | None = None) -> "Board":
        """A copy in which these values, or all, have this source."""
        return Board(self._values, self._sources | dict.fromkeys(self if keys is None else keys, source))

    def only(self, *sources: Source) -> "Board":
        return Board({key: value for key, value in self.items() if self.source(key) in sources}, self._sources)

    def over(self, base: "Board") -> "Board":
        """This board, with what it leaves out taken from `base`. A value never displaces one of a surer source."""
        taken = [key for key in self if key not in base or not _is_surer(base.source(key), self.source(key))]
        values = base._values | {key: self[key] for key in taken}
        return Board(values, base._sources | {key: self.source(key) for key in taken})

    def number(self, key: str) -> float | None:
        """A fitted part's value; None if it is missing or left open."""
        value = self._values.get(key)
        return None if value is None or isinstance(value, str) or value == OPEN else value

    def choice(self, key: str, default: str = "") -> str:
        return str(self._values.get(key, default))

    def changed(self, values: Mapping[str, float | str | None]) -> "Board":
        """A copy with `values` laid over it; None removes a key. A new value counts as given."""
        merged = {**self._values, **values}
        sources = {key: source for key, source in self._sources.items() if merged[key] == self._values[key]}
        return Board({key: value for key, value in merged.items() if value is not None}, sources)

    def stored(self) -> dict[str, str | int]:
        """The values as a file holds them: in ASCII, which survives any editor."""
        stored: dict[str, str | int] = {}
        for key, part in PARTS.items():
            if (value := self._values.get(key)) is not None:
                text = part_text(part, value, 9).replace("µ", "u").replace("°", "")
                if part.unit == "Ω":
                    text = _resistance_text(part, value, text)
                stored[key] = int(value) if part.whole else text
        return stored


def _is_surer(one: Source, other: Source) -> bool:
    surest_first = get_args(Source)
    return surest_first.index(one) < surest_first.index(other)


def _resistance_text(part: Part, ohms: float | str, spelled: str) -> str:
    """Such as 20.8k. Where "m" would be read back as mega, a small value is written out."""
    if part.m_is_mega and isinstance(ohms, float) and 0 < ohms < 1:
        return f"{ohms:.12f}".rstrip("0")
    return spelled.replace("Ω", "").replace(" ", "")
