"""Why the panel is dark: plain findings from a snapshot and its history, most likely cause first."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass

from backlit.health.history import History, is_over, state_meaning
from devices.description.model import Chip, Field, Words
from devices.physics import circuit
from devices.physics.board import Board
from devices.physics.effective import Setup
from support.findings import Finding, Severity


@dataclass(frozen=True)
class BrightnessControl:
    """Which source really sets the brightness."""

    field: Field | None
    """The brightness register, if that is the source."""
    pin: str
    level: float | None
    """From 0 to 1, if the chip reports it."""
    register_ignored: bool = False
    """The register is selected, but direct PWM mode follows the pin regardless."""

    @property
    def name(self) -> str:
        return self.field.name if self.field else f"{self.pin} pin"


def brightness_control(setup: Setup) -> BrightnessControl | None:
    """None if the registers that decide are unknown or hold a reserved code."""
    chip, register = setup.chip, setup.chip.role("brightness")
    source = setup.means("brightness_source") if chip.role("brightness_source") else "register" if register else "pin"
    direct = setup.means("dimming_mode") == "direct"
    if source == "register" and register and not direct:
        code = setup.code("brightness")
        return BrightnessControl(register, "", None if code is None else code / register.maximum)
    if (not source and not direct) or not (register or "dimming" in chip.spec.pins):
        return None
    on_second_pin = setup.board.choice("dimming_input") in ("inverted", "dc") and "dimming_inverted" in chip.spec.pins
    return BrightnessControl(
        None, chip.pin("dimming_inverted" if on_second_pin else "dimming"), setup.value("pwm_in"), source == "register"
    )


def diagnose(chip: Chip, words: Words, board: Board, history: History | None = None) -> list[Finding]:
    """Registers that `words` lacks stay unknown, and lead to no finding."""
    if history and history.error:
        last = f" Last seen: {', '.join(history.present)}." if history.present else ""
        return [Finding("error", f"No contact, so all values are stale. {history.error}{last}")]
    faults = history.present if history else chip.faults_in(words)
    return list(_Diagnosis(Setup(chip, chip.decode(words), board), chip.state_in(words), faults, history).findings())


def is_trouble(chip: Chip, faults: Collection[str], findings: list[Finding]) -> bool:
    """Whether a check should fail: a fault that is more than a note, or a finding that is an error."""
    return any(chip.faults[name].severity != "note" for name in faults) or any(f.severity == "error" for f in findings)


class _Diagnosis:
    def __init__(self, setup: Setup, state: str | None, faults: Collection[str], history: History | None) -> None:
        self.setup, self.chip, self.state, self.history = setup, setup.chip, state, history
        self.phase = state_meaning(self.chip, state)
        self.faults = faults
        self.strings = [name for name in faults if self.chip.faults[name].string]
        self.restarts = history.restarts if history else 0
        has_detail = any(self.chip.faults[name].cause in ("led-open", "led-short", "led-ground") for name in faults)
        told = [
            n for n in faults if n not in self.strings and not (has_detail and self.chip.faults[n].cause == "led-any")
        ]
        told = told or self.strings
        self.over = [n for n in told if (history.standing(n) == "latched" if history else is_over(self.chip, n, state))]
        self.stopping = [
            n for n in told if n not in self.over and self.chip.faults[n].reaction in ("standby", "recovery", "latch")
        ]
        self.others = [name for name in told if name not in self.over + self.stopping]

    def findings(self) -> Iterator[Finding]:
        yield from self._held()
        yield from self._stopped()
        yield from self._all_strings_off()
        yield from self._brightness(dark=True)
        yield from (self._fault(name) for name in self.others if self.chip.faults[name].severity != "note")
        yield from self._lost_settings()
        yield from self._reserved_codes()
        yield from self._earlier()
        yield from (self._fault(name) for name in self.others if self.chip.faults[name].severity == "note")
        yield from self._brightness(dark=False)
        yield from self._overrides()
        yield from self._straps()

    def _subject(self, name: str) -> str:
        fault = self.chip.faults[name]
        if fault.cause.startswith("led-") and self.strings:
            pins = ", ".join(self.chip.faults[string].title for string in self.strings)
            return f"{fault.title} on {pins} ({name}, {', '.join(self.strings)})"
        return name if fault.title == name else f"{fault.title} ({name})"

    def _fault(self, name: str, lead: str = "") -> Finding:
        fault = self.chip.faults[name]
        action = f"The chip's response: {fault.action[0].lower()}{fault.action[1:]}" if fault.action else ""
        return Finding(
            fault.severity,
            " ".join(filter(None, (f"{lead}{self._subject(name)}.", fault.meaning, action, fault.check))),
        )

    def _held(self) -> Iterator[Finding]:
        start = self.chip.role("start")
        if start and self.setup.means("start") == "hold":
            run = start.text(start.code_meaning("run") or 0)
            yield Finding(
                "warning", f"{start.name} holds the chip in standby, so the panel is dark. Set {start.name} to {run}."
            )

    def _stopped(self) -> Iterator[Finding]:
        looping = self.restarts >= 2 or self.phase in ("recovery", "start")
        behind_loop = (
            [name for name in self.stopping if self.chip.faults[name].reaction == "recovery"] if looping else []
        )
        for name in behind_loop:
            yield self._fault(name, "The chip restarts over and over: ")
        yield from (self._fault(name) for name in self.stopping if name not in behind_loop)
        if self.stopping or self.setup.means("start") == "hold":
            return
        if self.restarts >= 2 or self.phase == "recovery":
            yield Finding(
                "error",
                f"The chip keeps restarting ({self.state}), with no fault bit to say why. "
                "Watch VIN and the output with a scope.",
            )
        elif self.phase not in ("", "normal", "latched"):
            yield Finding(
                "warning",
                f"The chip is in {self.state}, where the LEDs are off. If it stays there, check VIN and the EN pin.",
            )

    def _all_strings_off(self) -> Iterator[Finding]:
        chip, setup = self.chip, self.setup
        opens = [name for name in chip.faults_caused_by("led-open") if name in self.faults]
        expected = circuit.driven_strings(setup) * circuit.outputs_per_string(setup) if chip.spec.outputs else 0
        boost = chip.role("boost_code")
        if opens and boost and (self.phase == "latched" or len(self.strings) >= max(1, expected)):
            feedback = circuit.feedback(setup)
            ceiling = f", {feedback.maximum:.1f} V" if feedback else ""
            yield Finding(
                "error",
                f"All strings read as open ({opens[0]}): "
                f"the boost rose to its ceiling ({boost.name} {boost.maximum}{ceiling}) "
                "and no sink got its headroom. "
                "Either the panel is unplugged, or the divider on the FB pin cannot reach "
                "the string voltage. Mend that, then cycle EN.",
            )
        elif self.phase == "latched":
            yield Finding(
                "error", f"Every string has been turned off ({self.state}). Mend the LED faults, then cycle EN."
            )

    def _brightness(self, dark: bool) -> Iterator[Finding]:
        chip, setup = self.chip, self.setup
        control, register, source = brightness_control(setup), chip.role("brightness"), chip.role("brightness_source")
        current = chip.role("current")
        if dark and current and setup.code("current") == 0:
            yield Finding("warning", f"{current.name} is zero, so the strings get no current. Raise it.")
        if control is None:
            return
        mode = chip.role("dimming_mode")
        if dark and control.register_ignored and register and mode:
            yield Finding(
                "warning",
                f"{mode.name} is direct PWM, which follows the {control.name}: "
                f"{register.name} reads back but does nothing.",
            )
        if dark and control.level == 0:
            can_switch = source and not control.field and setup.means("dimming_mode") != "direct"
            other = f", or set {source.name} to register" if source and can_switch else ""
            remedy = "Raise it" if control.field else f"Apply a PWM signal{other}"
            yield Finding(
                "warning",
                f"Brightness comes from {'' if control.field else 'the '}{control.name}, which is at zero. {remedy}.",
            )
        elif not dark and control.level != 0:
            level = "" if control.level is None else f", at {control.level * 100:.3g} %"
            unused = (
                f" {register.name} has no effect."
                if register and not control.field and not control.register_ignored
                else ""
            )
            yield Finding(
                "note",
                f"Brightness comes from {'the register' if control.field else 'the'} {control.name}{level}.{unused}",
            )

    def _lost_settings(self) -> Iterator[Finding]:
        if self.history and self.history.lost:
            listed = "; ".join(map(str, self.history.lost.values()))
            yield Finding(
                "warning",
                f"Settings were lost, most likely to a reset or a brown-out ({listed}). Nothing was written back. "
                "Check the supply and the EN pin, then set them again.",
            )

    def _reserved_codes(self) -> Iterator[Finding]:
        for name, code in self.setup.codes.items():
            field = self.chip.fields[name]
            if field.is_reserved(code):
                remedy = "Set a documented value." if field.is_setting else "Check the chip type and the byte order."
                yield Finding(
                    "warning", f"{name} holds the reserved code {code}, whose effect is not documented. {remedy}"
                )

    def _earlier(self) -> Iterator[Finding]:
        gone = [name for name in self.history.records if name not in self.faults] if self.history else []
        for name in self.over + [name for name in gone if self.chip.faults[name].cause not in ("string", "led-any")]:
            fault = self.chip.faults[name]
            status = (
                "The bit is still latched, but the chip has run since." if name in self.over else "It is not set now."
            )
            severity: Severity = "note" if fault.severity == "note" else "warning"
            yield Finding(severity, f"Earlier: {self._subject(name)}. {fault.meaning} {status} {fault.check}".strip())

    def _overrides(self) -> Iterator[Finding]:
        for field in self.chip.settings:
            if reason := self.setup.override(field):
                yield Finding("note", f"{field.name} has no effect: {reason}.")

    def _straps(self) -> Iterator[Finding]:
        read = [
            (strap.pin, self.chip.fields[strap.field])
            for strap in self.chip.spec.straps.values()
            if strap.field in self.setup.codes
        ]
        if listed := "; ".join(f"{pin}: {f.text(self.setup.codes[f.name])}" for pin, f in read if not f.is_setting):
            yield Finding("note", f"The straps read as {listed}.")
