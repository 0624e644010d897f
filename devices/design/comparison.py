"""Compare what a connected chip reports with the board's description."""

from devices.description.model import Codes
from devices.design.results import option_text
from devices.design.rules.leds import strings_agree
from devices.physics.effective import Setup, strap_option
from support.findings import Finding


def compare_with_chip(setup: Setup, reported: Codes, address: int) -> list[Finding]:
    """Each difference, and a note that names what agrees. With nothing to compare, there is no finding."""
    chip = setup.chip
    board = setup.fitted
    findings = []
    agreeing = []
    for key, strap in chip.spec.straps.items():
        option = strap_option(strap, board.number(key))
        field = chip.fields.get(strap.field)
        # A field that can be written need not show its strap any more.
        if not (option and field) or field.is_setting or field.name not in reported:
            continue
        if reported[field.name] == option.code:
            agreeing.append(f"the {strap.pin} strap")
            continue
        text = (
            f"The chip reads its {strap.pin} strap as {field.text(reported[field.name])}, but {key} should give "
            f"{option_text(setup, strap, option)}. Measure the resistor; straps are read at power-on."
        )
        findings.append(Finding("error", text, (key,)))
    # The straps are removed, so that only the chip's own report counts.
    as_reported = Setup(chip, reported, board.changed(dict.fromkeys(chip.spec.straps)))
    field = chip.role("strings")
    if field and "strings" in board and field.name in reported and as_reported.value("strings"):
        if strings_agree(as_reported):
            agreeing.append("the string setting")
        elif reported[field.name] != setup.code("strings"):  # when they are equal, the board check has said so
            text = f"The chip reports {field.text(reported[field.name])}, but the board has {board['strings']:g}."
            findings.append(Finding("error", f"{text} Make them agree.", ("strings", field.name)))
    expected = setup.address()
    if expected == address:
        agreeing.append("the bus address")
    elif expected is not None:
        text = f"The chip answers at 0x{address:02X}, but this board should be at 0x{expected:02X}."
        findings.append(Finding("warning", f"{text} Check its address strap."))
    if agreeing:
        text = f"The connected chip agrees with this board in {', '.join(agreeing)}. Nothing else is confirmed."
        findings.append(Finding("note", text))
    return findings
