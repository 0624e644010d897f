"""The writes on the bus as the timeline tells them: when, and what they changed."""

from backlit.bus.buslog import Transfer
from devices.description.model import Chip


class WriteLog:
    """Give it every transfer. The reads tell it what a write changes."""

    def __init__(self, chip: Chip) -> None:
        self._chip = chip
        self._last_read: dict[int, Transfer] = {}
        self._writes: list[tuple[float, str]] = []

    def add(self, transfer: Transfer) -> None:
        # A read or a write has a text only if it failed.
        if transfer.kind == "read" and not transfer.text:
            self._last_read[transfer.register] = transfer
        elif transfer.kind == "write":
            doubt = ", not acknowledged" if transfer.text else ""
            self._writes.append((transfer.time, f"Wrote {self._describe(transfer)}{doubt}"))

    def _describe(self, write: Transfer) -> str:
        register = self._chip.registers[write.register]
        read = self._last_read.get(write.register)
        word = int.from_bytes(write.data, write.order)
        before = self._chip.settings_in({read.register: int.from_bytes(read.data, read.order)} if read else {})
        changes = [
            f"{name} = {self._chip.fields[name].text(code)}"
            for name, code in self._chip.settings_in({register.address: word}).items()
            if code != before.get(name)
        ]
        return ", ".join(changes) or f"{register.name} = {register.hex(word)}"

    def take(self) -> tuple[tuple[float, str], ...]:
        taken = self._writes
        self._writes = []
        return tuple(taken)
