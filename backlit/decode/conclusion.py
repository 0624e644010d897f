"""Draw the conclusions from a replay: the registers that can be believed, the faults, and the findings.

Of each register, `shown` is the bits that the file shows, `written` those that any write gave, and `unconfirmed` those
written or cleared and not read since.
"""

from collections.abc import Iterator, Sequence

from backlit.decode.decoded import Decoded, lines_in_words, settings_among
from backlit.decode.events import Stream, Value
from backlit.decode.replay.plausibility import are_all_alike, clears_a_fault, identity_problem, listed
from backlit.decode.replay.player import Replay
from backlit.decode.replay.traffic import Traffic
from backlit.decode.review import review_writes
from backlit.health.diagnosis import diagnose
from devices.description.model import Chip, Field
from devices.physics.board import Board
from support.findings import Finding


def _registers_whose_read_failed(stream: Stream, traffic: Traffic) -> set[int]:
    """The traffic is the whole file's, and quick to search. The stream may be one dump of that file."""
    if all(value.word is not None for value in traffic.values):
        return set()
    failed = [event for event in stream.events if isinstance(event, Value) and event.word is None]
    return {register.address for value in failed if (register := traffic.register_of(value))}


class Conclusion:
    def __init__(self, chip: Chip, stream: Stream, traffic: Traffic, replay: Replay) -> None:
        self._chip = chip
        self._stream = stream
        self._traffic = traffic
        self._replay = replay
        self._registers = registers = replay.registers
        self._words = {address: known.word for address, known in registers.items() if known.is_whole}
        read = {registers[at].register: word for at, word in self._words.items() if not registers[at].unconfirmed}
        self._is_bus_problem = are_all_alike(read)
        self._impossible = {
            register.address: word for register, word in read.items() if clears_a_fault(chip, register, word)
        }
        # These were last read in MTP-read mode, so they show stored values, not live ones.
        self._from_mtp = {
            at for at, known in registers.items() if known.shown and known.mtp_period in replay.mtp.periods_showing_mtp
        }
        self._failed = _registers_whose_read_failed(stream, traffic)
        believed = filter(self._is_believed, chip.fields.values())
        self._codes = {field.name: field.extract(registers[field.address].word) for field in believed}

    def _is_believed(self, field: Field) -> bool:
        if self._is_bus_problem or field.address in self._impossible:
            return False
        if field.address in self._from_mtp and field.access not in ("rw", "command"):
            return False
        return self._registers[field.address].shown & field.mask == field.mask

    def decoded(self, board: Board, swap_note: str, set_aside: Sequence[int]) -> Decoded:
        """`set_aside` are the lines with values for addresses at which the chip has no register."""
        chip = self._chip
        report = self._stream.report
        now = [field.name for field in chip.fault_fields if self._codes.get(field.name)]
        earlier = [name for name in self._faults_ever_read() if name not in now]
        cleared_by_reading = [name for name in earlier if chip.fields[name].access == "read-clear"]
        distrust = self._reasons_for_distrust()
        missing = self._missing_fault_registers()
        swap = [Finding("warning", swap_note)] if swap_note else []
        about_lines = [Finding("warning", text) for text in report.problems.texts() + report.left_out.texts()]
        diagnosis = self._diagnosis(board)
        happenings = self._replay.tally.findings()
        settings = settings_among(chip, self._codes)
        review = review_writes(chip, settings, self._written_settings(), board, is_whole=not report.unread)
        findings = [
            *distrust,
            # When the fault registers rest on a guess, the doubts come before the diagnosis.
            *(about_lines + diagnosis if report.is_guesswork else diagnosis + about_lines),
            *happenings,
            *review,
            *swap,
            *map(self._earlier, earlier),
            *(Finding("note", text) for text in (*report.notes.texts(), *self._notes(missing, set_aside))),
        ]
        return Decoded(
            chip=chip,
            words=self._words,
            codes=self._codes,
            faults=(*now, *cleared_by_reading),
            earlier_faults=tuple(earlier),
            faults_known=bool(chip.fault_fields) and not (missing or distrust or report.unread or report.is_guesswork),
            unread=tuple(sorted(report.unread)),
            findings=tuple(sorted(findings, key=lambda finding: finding.severity == "note")),
            problems=(*(finding.text for finding in distrust + swap), *report.problems.texts()),
            timeline=self._replay.timeline,
            other_traffic=self._traffic.other_messages(),
        )

    def _reasons_for_distrust(self) -> list[Finding]:
        if self._is_bus_problem:
            known = next(known for known in self._registers.values() if known.is_whole and not known.unconfirmed)
            text = (
                f"Every register reads alike ({known.register.hex(known.word)}), which no working chip does. Suspect "
                "the bus or the read routine: a stuck line, no answer, or a register address that is not sent."
            )
            return [Finding("error", text)]
        texts = [identity_problem(self._chip, self._words)]
        if self._impossible:
            texts.append(
                f"Clear bits always read as zero, so these are not believed: {listed(self._chip, self._impossible)}. "
                "They may be writes, or the read may have failed."
            )
        return [Finding("warning", text) for text in texts if text]

    def _faults_ever_read(self) -> list[str]:
        if self._is_bus_problem:
            return []
        believed = self._registers.keys() - self._from_mtp - self._impossible.keys()
        return self._chip.faults_in({address: self._registers[address].ever_set for address in believed})

    def _missing_fault_registers(self) -> list[str]:
        unknown = [field for field in self._chip.fault_fields if not self._has_final_reading(field)]
        return [register.name for register in self._chip.registers_of(unknown)]

    def _has_final_reading(self, fault: Field) -> bool:
        """After a clear, or once the chip has stopped answering, only another read shows whether a fault is set."""
        known = self._registers[fault.address]
        was_cleared_since = bool(known.unconfirmed & fault.mask)
        was_refused_since = known.line_of_read < self._replay.last_refusal
        has_failed_read = fault.address in self._failed
        return fault.name in self._codes and not (was_cleared_since or was_refused_since or has_failed_read)

    def _written_settings(self) -> dict[str, int]:
        written = {}
        for field in self._chip.settings:
            known = self._registers[field.address]
            if known.written & field.mask == field.mask:
                written[field.name] = field.extract(known.written_word)
        return written

    def _diagnosis(self, board: Board) -> list[Finding]:
        chip = self._chip
        words = {}
        for address, known in self._registers.items():
            names = [field.name for field in known.register.fields]
            shows_a_fault = any(self._codes.get(name) for name in names if name in chip.faults)
            is_all_known = known.shown and all(name in self._codes for name in names)
            if is_all_known or (shows_a_fault and not known.settings_mask):
                words[address] = known.word & known.shown
        if not (chip.spec.mtp and self._from_mtp) or self._is_bus_problem:
            return diagnose(chip, words, board)
        mode = chip.fields[chip.spec.mtp.read]
        words.pop(mode.address, None)
        # The mode bit is diagnosed alone, to get its warning even if the file has since left that mode.
        mode_finding, *_ = diagnose(chip, {mode.address: mode.mask}, Board())
        return [mode_finding, *diagnose(chip, words, board)]

    def _earlier(self, name: str) -> Finding:
        fault = self._chip.faults[name]
        field = self._chip.fields[name]
        if self._registers[field.address].unconfirmed & field.mask:
            how = "a clear was written later, but no read shows that it worked"
        else:
            how = "a later read is clear" if field.access == "read-clear" else "later cleared"
        return Finding("warning", f"Earlier: {fault.title} ({name}) was read as set, and {how}.")

    def _notes(self, missing: list[str], set_aside: Sequence[int]) -> Iterator[str]:
        chip = self._chip
        traffic = self._traffic
        if traffic.has_8_bit_addresses:
            yield "The addresses have 8 bits, and were halved."
        if failed := self._failed_reads():
            yield f"The read failed for {', '.join(failed)}: unknown, not zero."
        if missing and not self._is_bus_problem:
            yield f"A fault may be missed: there is no full and final reading of {', '.join(missing)}."
        if count := len(chip.registers) - len(self._words):
            yield f"{count} of {len(chip.registers)} registers are not given in full, and stay unknown."
        if set_aside:
            yield f"Set aside, as the {chip.name} has no such register: {lines_in_words(set_aside)}."
        if dumps := traffic.other_dumps():
            yield f"Set aside: the dumps of {', '.join(f'0x{address:02X}' for address in dumps)}."
        if others := traffic.other_messages():
            counts = ", ".join(f"{count} to 0x{address:02X}" for address, count in others.items())
            yield f"Set aside: the messages for other devices ({counts})."

    def _failed_reads(self) -> list[str]:
        return [self._chip.registers[address].name for address in sorted(self._failed - self._words.keys())]
