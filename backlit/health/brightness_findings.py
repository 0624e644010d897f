"""Where the brightness comes from, and the settings that leave a healthy chip dark."""

from collections.abc import Iterator
from dataclasses import dataclass

from backlit.health.evidence import Evidence
from devices.description.model import Field
from devices.physics.effective import Setup
from support.findings import Finding, Fix

_FIRST_LIGHT = 0.2


@dataclass(frozen=True)
class BrightnessSource:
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


def brightness_control(setup: Setup) -> BrightnessSource | None:
    """None if the registers that decide are unknown or hold a reserved code."""
    chip = setup.chip
    register = setup.chip.role("brightness")
    source = "register" if register else "pin"
    if chip.role("brightness_source"):
        source = setup.means("brightness_source")
    direct = setup.means("dimming_mode") == "direct"
    if source == "register" and register and not direct:
        code = setup.code("brightness")
        return BrightnessSource(register, "", None if code is None else code / register.maximum)
    is_known = bool(source) or direct
    can_dim = register or "dimming" in chip.spec.pins
    if not (is_known and can_dim):
        return None
    on_second_pin = setup.board.choice("dimming_input") in ("inverted", "dc") and "dimming_inverted" in chip.spec.pins
    pin = chip.pin("dimming_inverted" if on_second_pin else "dimming")
    return BrightnessSource(None, pin, setup.value("pwm_in"), register_ignored=source == "register")


def _raise_a_little(field: Field) -> Fix:
    """Enough to see light, and safe on a board that was never lit."""
    code = round(field.maximum * _FIRST_LIGHT)
    return Fix(f"Set {field.name} to {_FIRST_LIGHT * 100:g} %", {field.name: code})


def _from_register(setup: Setup) -> Fix | None:
    register = setup.chip.role("brightness")
    source = setup.chip.role("brightness_source")
    if not (register and source) or setup.means("dimming_mode") == "direct":
        return None
    codes = {**_raise_a_little(register).codes, source.name: source.code_that_means("register") or 0}
    return Fix(f"Take brightness from the register, at {_FIRST_LIGHT * 100:g} %", codes)


def no_current(evidence: Evidence) -> Iterator[Finding]:
    current = evidence.chip.role("current")
    if current and evidence.setup.code("current") == 0:
        text = f"{current.name} is zero, so the strings get no current. Raise it."
        yield Finding("warning", text, (current.name,), _raise_a_little(current))


def ignored_register(evidence: Evidence) -> Iterator[Finding]:
    control = brightness_control(evidence.setup)
    register = evidence.chip.role("brightness")
    mode = evidence.chip.role("dimming_mode")
    if not (control and control.register_ignored and register and mode):
        return
    text = f"{mode.name} is direct PWM, which follows the {control.name}: {register.name} reads back but does nothing."
    fix = None
    if mode.means(mode.reset) != "direct":
        fix = Fix(f"Set {mode.name} to {mode.text(mode.reset)}", {mode.name: mode.reset})
    yield Finding("warning", text, (mode.name,), fix)


def no_brightness(evidence: Evidence) -> Iterator[Finding]:
    control = brightness_control(evidence.setup)
    source = evidence.chip.role("brightness_source")
    if control is None or control.level != 0:
        return
    if control.field:
        text = f"Brightness comes from {control.name}, which is at zero. Raise it."
        yield Finding("warning", text, (control.name,), _raise_a_little(control.field))
        return
    remedy = "Apply a PWM signal"
    if source and evidence.setup.means("dimming_mode") != "direct":
        remedy += f", or set {source.name} to register"
    text = f"Brightness comes from the {control.name}, which is at zero. {remedy}."
    yield Finding("warning", text, (source.name,) if source else (), _from_register(evidence.setup))


def brightness_source(evidence: Evidence) -> Iterator[Finding]:
    control = brightness_control(evidence.setup)
    register = evidence.chip.role("brightness")
    if control is None or control.level == 0:
        return
    level = "" if control.level is None else f", at {control.level * 100:.3g} %"
    if control.field:
        yield Finding("note", f"Brightness comes from the register {control.name}{level}.")
        return
    text = f"Brightness comes from the {control.name}{level}."
    if register is None and control.level is None:
        text += " Without a dimming signal there the LEDs stay dark, and no fault says so."
    elif register and not control.register_ignored:
        text += f" {register.name} has no effect."
    yield Finding("note", text)


def no_output(evidence: Evidence) -> Iterator[Finding]:
    """The chip runs, and says that it drives nothing, where no other finding tells why."""
    setup = evidence.setup
    control = brightness_control(evidence.setup)
    is_explained = setup.code("current") == 0 or (control is not None and control.level == 0)
    idle = [setup.chip.spec.roles[role] for role in ("pwm_out", "current_out") if setup.code(role) == 0]
    if idle and evidence.phase == "normal" and not is_explained:
        text = f"{idle[0]} reads zero, so the panel is dark. The brightness is too low to show, or is still sloping up."
        yield Finding("warning", text, tuple(idle))
