"""What a file has shown of each register so far, and what it means when the next value differs."""

from collections.abc import Callable
from math import isnan

from backlit.bus.changes import differences
from devices.description.model import Chip, Register
from support.findings import Finding, Severity

_MOST_FINDINGS = 200


class Tally:
    """Findings about lines. Each is told once, with its first line and how often it came again."""

    def __init__(self) -> None:
        self._found: dict[object, tuple[Severity, int, str]] = {}
        self._counts: dict[object, int] = {}

    def add(self, line: int, severity: Severity, text: str) -> None:
        self.add_lazily(line, severity, text, lambda: text)

    def add_lazily(self, line: int, severity: Severity, key: object, text: Callable[[], str]) -> None:
        if key in self._counts:
            self._counts[key] += 1
        elif len(self._counts) < _MOST_FINDINGS or severity == "error":
            self._found[key], self._counts[key] = (severity, line, text()), 1

    def findings(self) -> list[Finding]:
        findings = []
        for key, (severity, line, text) in self._found.items():
            more = f" and {self._counts[key] - 1} more" if self._counts[key] > 1 else ""
            findings.append(Finding(severity, f"Line {line}{more}: {text}"))
        return findings


class Held:
    """One register."""

    def __init__(self, chip: Chip, register: Register) -> None:
        self.chip, self.register = chip, register
        self.settings, self.reserved = register.mask_of("rw"), register.reserved_mask
        self.all_ones = register.all_ones
        self.word = self.known = 0
        """`known` is the mask of the bits that the file has shown."""
        self.line = 0
        """Where it was last read or written."""
        self.unconfirmed = 0
        """The bits that were written, or cleared, and not read since."""
        self.ever_set = 0
        self.listed_at = 0
        """The line of a listed value, while nothing but lists have given the register."""
        self.has_failed = False
        self.mtp_period = -1
        """How many writes to the MTP's control register came before its last read."""

    def _changes(self, word: int, mask: int) -> str:
        fields = [field for field in self.register.settings if field.mask & mask == field.mask]
        old, new = ({field.name: field.meaning(field.extract(one)) for field in fields} for one in (self.word, word))
        return "; ".join(map(str, differences(self.chip, old, new)))

    def compare(self, line: int, word: int, mask: int, tally: Tally) -> str:
        """Tell of settings that do not read as they should. Returns a remark for the timeline."""
        register, mask = self.register, mask & self.known
        wrong = (word ^ self.word) & mask & self.settings
        if wrong & self.unconfirmed:
            tally.add_lazily(line, "error", ("written", register), lambda: self._not_taken(word, mask))
            return "Read back wrong."
        tally.add_lazily(line, "warning", ("changed", register), lambda: self.unexplained(word, mask))
        return "Changed with no write."

    def _cause(self, word: int, mask: int, otherwise: str) -> str:
        if not (word ^ self.register.reset) & mask & self.settings:
            return "That is its reset value, so the chip may have been reset: check the supply and the EN pin."
        return otherwise

    def _not_taken(self, word: int, mask: int) -> str:
        register = self.register
        read = f"as {register.hex(word)} " if mask == register.all_ones else ""
        cause = self._cause(word, mask, "Check the write's length and byte order, and look for another writer.")
        return (
            f"{register.name} is read back wrong {read}({self._changes(word, mask)}), so the write on line {self.line} "
            f"did not take. {cause}"
        )

    def unexplained(self, word: int, mask: int) -> str:
        cause = self._cause(word, mask, "Look for another writer, such as a kernel driver.")
        return (
            f"{self.register.name} changed with no write since line {self.line} ({self._changes(word, mask)}). {cause}"
        )


class MtpWatch:
    """Follows the MTP's control register: when reads come from MTP, and when the bus must stay silent."""

    def __init__(self, chip: Chip, tally: Tally) -> None:
        self._tally, self._spec = tally, chip.spec.mtp
        self.control, self._read_bit, self._program_bit = -1, 0, 0
        if self._spec:
            read, program = chip.fields[self._spec.read], chip.fields[self._spec.program]
            self.control, self._read_bit = read.address, read.mask
            self._program_bit = program.mask if program.address == read.address else 0
        self.is_reading = False
        self.period = 0
        self.read_periods: set[int] = set()
        self.quiet_until = float("-inf")
        self.programmed_at: int | None = None
        """The command's place in the timeline."""

    def shown(self, word: int) -> None:
        if word & self._read_bit:
            self.read_periods.add(self.period)

    def written(self, line: int, time: float, word: int, place: int) -> None:
        self.period += 1
        self.is_reading = bool(word & self._read_bit)
        self.shown(word)
        if self._spec and word & self._program_bit:
            self.programmed_at = place
            if isnan(time):
                self._tally.add(
                    line, "note", "MTP is programmed here. With no times, the silence after it cannot be checked."
                )
            else:
                self.quiet_until = time + self._spec.program_time

    def disturbed(self, line: int) -> str:
        wait = self._spec.program_time * 1000 if self._spec else 0
        text = f"Traffic during MTP programming: the bus must stay silent for {wait:.0f} ms after the command."
        self._tally.add(line, "error", text)
        return text
