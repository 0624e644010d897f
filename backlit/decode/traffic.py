"""Sort a capture's messages into the chip's and other devices'."""

from collections import Counter

from backlit.decode.replay import Replay
from backlit.decode.wire import Message
from devices.description.model import Chip
from support.errors import InputError


def bases_for(chip: Chip, address: int | None) -> tuple[int, ...]:
    """The base addresses to look for. `address` may name any page of a documented one."""
    if address is None:
        return chip.bus.addresses
    return (next((base for base in chip.bus.addresses if 0 <= address - base < chip.page_count), address),)


class Traffic:
    """Only the end of a capture shows whether its addresses have 7 or 8 bits, so both readings are played."""

    def __init__(self, chip: Chip, address: int | None) -> None:
        self.chip = chip
        self._replays = {(base, shift): Replay(chip, base) for base in bases_for(chip, address) for shift in (0, 1)}
        self._counts: Counter[tuple[int, bool]] = Counter()
        self._listeners: dict[int, list[tuple[Replay, int]]] = {}
        self._programmed: list[Replay] = []

    def feed(self, message: Message) -> None:
        raw = message.address
        self._counts[raw, message.is_read] += 1
        if raw not in self._listeners:
            self._listeners[raw] = [
                (replay, raw >> shift)
                for (base, shift), replay in self._replays.items()
                if 0 <= (raw >> shift) - base < self.chip.page_count
            ]
        for replay in self._programmed:
            if message.time is not None and message.time < replay.quiet_until:
                replay.disturbed(message.line)
        for replay, address in self._listeners[raw]:
            replay.feed(message, address)
            if replay.quiet_until > float("-inf") and replay not in self._programmed:
                self._programmed.append(replay)

    def __bool__(self) -> bool:
        return bool(self._counts)

    def shift(self, may_be_8_bit: bool) -> int:
        """1 if the addresses include the read/write bit."""
        if not may_be_8_bit:
            return 0
        if any(raw > 0x7F for raw, _ in self._counts):
            return 1
        fits = all(raw & 1 == is_read for raw, is_read in self._counts)
        direct = any(replay.timeline for (_, shift), replay in self._replays.items() if not shift)
        halved = any(replay.timeline for (_, shift), replay in self._replays.items() if shift)
        paired = any(is_read and (raw - 1, False) in self._counts for raw, is_read in self._counts)
        return int(fits and (paired or (halved and not direct)))

    def chosen(self, shift: int) -> Replay | None:
        heard = [replay for (_, used), replay in self._replays.items() if used == shift and replay.timeline]
        answering = [replay for replay in heard if replay.answered] or heard[:1]
        if len(answering) > 1:
            listed = " and ".join(f"0x{replay.base:02X}" for replay in answering)
            raise InputError(
                f"Both {listed} answer in this capture, and either could be the {self.chip.name}.",
                "Give the address.",
            )
        return answering[0] if answering else None

    def others(self, shift: int, replay: Replay | None) -> dict[int, int]:
        """How many messages went to each other address."""
        counts: Counter[int] = Counter()
        for (raw, _), count in self._counts.items():
            if replay is None or not 0 <= (raw >> shift) - replay.base < self.chip.page_count:
                counts[raw >> shift] += count
        return dict(sorted(counts.items()))
