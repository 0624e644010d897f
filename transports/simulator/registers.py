"""The chip's registers and MTP, with the effects that reads and writes have on them."""

from msgspec import Struct, field

from devices.description.model import Chip, Field

# The real times are unpublished. These end a little inside the waits that the procedure keeps.
_SHARE_OF_WAIT = 0.9


class MtpState(Struct):
    """The non-volatile memory. `stored` and `writing` map addresses to words. `busy_ms` is the programming time that is
    left, and `read_wait_ms` the time until reads show `stored`.
    """

    stored: dict[int, int] = field(default_factory=dict)
    checksum_good: bool = True
    write_cycles: int = 0
    writing: dict[int, int] = field(default_factory=dict)
    busy_ms: int = 0
    read_wait_ms: int = 0


class RegisterFile:
    def __init__(self, chip: Chip, words: dict[int, int], mtp: MtpState) -> None:
        self.chip = chip
        self.words = words
        self.mtp = mtp
        self.shown_instead: dict[str, int] = {}
        """Fields that read back something other than what was written."""
        for address, register in chip.registers.items():
            words.setdefault(address, register.reset)
            if chip.spec.mtp and register.settings:
                mtp.stored.setdefault(address, register.reset)

    def reload(self) -> None:
        """Load the power-on values."""
        self.words.update({address: register.reset for address, register in self.chip.registers.items()})
        self.words.update(self.mtp.stored)
        self.shown_instead.clear()

    def get(self, field: Field) -> int:
        return field.extract(self.words[field.address])

    def put(self, field: Field | None, code: int) -> None:
        if field:
            self.words[field.address] = field.insert(self.words[field.address], code)

    def read(self, address: int) -> int:
        register = self.chip.registers.get(address)
        if register is None:
            return 0
        if self._reads_mtp() and not register.mask_of("command"):
            return self.mtp.stored.get(address, register.reset)
        word = self.words[address]
        self.words[address] &= ~register.read_clear_mask
        for name, code in self.shown_instead.items():
            if self.chip.fields[name].address == address:
                word = self.chip.fields[name].insert(word, code)
        return word

    def write(self, address: int, written: int) -> None:
        register = self.chip.registers.get(address)
        if register is None or not register.mask_of("rw", "status", "command"):
            return
        self.words[address] = self.words[address] & ~register.reserved_mask | written & register.reserved_mask
        for target in register.fields:
            code = target.extract(written)
            if target.is_setting and (read := target.after_write(code)) is not None:
                self.put(target, read)
            # A status bit clears only when it and its clear bit are both written as 1.
            elif target.access == "status" and code and written & self.chip.fields[target.clear].mask:
                self.put(target, 0)
            elif target.access == "command":
                self._command(target, code)

    def _reads_mtp(self) -> bool:
        spec = self.chip.spec.mtp
        return bool(spec and self.get(self.chip.fields[spec.read]) and not self.mtp.read_wait_ms)

    def _command(self, target: Field, code: int) -> None:
        spec = self.chip.spec.mtp
        if spec and target.name == spec.read:
            if code and not self.get(target):
                self.mtp.read_wait_ms = int(spec.read_time * 1000 * _SHARE_OF_WAIT)
            self.put(target, code)
        elif spec and target.name == spec.program and code:
            self.mtp.writing = {address: self.words[address] for address in self.mtp.stored}
            self.mtp.busy_ms = max(1, int(spec.program_time * 1000 * _SHARE_OF_WAIT))
            self.mtp.write_cycles += 1

    def tick(self, worn: Field | None) -> None:
        """Let one millisecond pass for the MTP. A worn field keeps what it held."""
        mtp = self.mtp
        mtp.read_wait_ms = max(0, mtp.read_wait_ms - 1)
        if mtp.busy_ms == 1:
            if worn:
                old_code = worn.extract(mtp.stored[worn.address])
                mtp.writing[worn.address] = worn.insert(mtp.writing[worn.address], old_code)
            mtp.checksum_good = True
            mtp.stored = mtp.writing
            mtp.writing = {}
        mtp.busy_ms = max(0, mtp.busy_ms - 1)

    def lose_power(self) -> None:
        """A write that is cut short leaves the first half stored and the rest erased."""
        mtp = self.mtp
        if mtp.busy_ms:
            addresses = sorted(mtp.writing)
            mtp.stored = {at: mtp.writing[at] if n < len(addresses) // 2 else 0 for n, at in enumerate(addresses)}
            mtp.checksum_good = False
            mtp.writing = {}
            mtp.busy_ms = 0
