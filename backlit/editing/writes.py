"""The writes that the user has asked for. Nothing reaches the chip but through here."""

from collections.abc import Iterable

from devices.description.model import Codes


class Writes:
    def __init__(self) -> None:
        self.asked: dict[str, int] = {}
        """Not yet taken. A newer value replaces an older, so a dragged slider never builds a backlog."""
        self.on_the_bus: dict[str, int] = {}
        self.failures: dict[str, str] = {}
        self.is_whole_profile = False
        """Whether `asked` brings the chip to the whole profile, rather than making an edit."""

    def is_sending(self, name: str) -> bool:
        return name in self.asked or name in self.on_the_bus

    def ask(self, codes: Codes) -> None:
        self.withdraw(codes)
        self.asked |= codes

    def withdraw(self, names: Iterable[str]) -> None:
        for name in names:
            self.asked.pop(name, None)
            self.failures.pop(name, None)

    def take(self) -> dict[str, int]:
        self.on_the_bus, self.asked, self.is_whole_profile = self.asked, {}, False
        return self.on_the_bus

    def finish(self, failed: Iterable[str], cause: str) -> None:
        """A failed write is never tried again unasked."""
        self.on_the_bus = {}
        self.failures |= {name: cause for name in failed if name not in self.asked}
