"""What a load dump does to a board that breaks no limit by it. The board recovers from these by itself."""

from collections.abc import Iterator

from devices.design.case import Case
from devices.design.figures import Values
from devices.physics import circuit
from devices.physics.effective import Setup
from support.units import format_quantity


def _restart_level(setup: Setup, lit_output: float) -> float | None:
    """The lowest output at which a controller's OVP high can trip."""
    feedback = circuit.feedback(Case(setup).corners[0])
    return feedback.level(lit_output, setup.chip.constants["fb_ovp_high"]) if feedback else None


def load_dump_remarks(setup: Setup, values: Values) -> Iterator[str]:
    constants = setup.chip.constants
    dump = setup.fitted.number("vin_load_dump") or 0
    if dump > constants["vin_max"]:
        yield f"A load dump passes the {constants['vin_max']:g} V up to which the chip is specified to work."
    lifted = circuit.lowest_output(setup, dump)
    lit_output = values.get("string_voltage_min", dump) + circuit.headroom(setup)
    if lifted <= lit_output:
        return
    lifts = f"A load dump lifts the output to {format_quantity(lifted, 'V', 3)}"
    level = _restart_level(setup, lit_output)
    if level and lifted > level:
        above = f"above the OVP of {format_quantity(level, 'V', 3)} at that moment"
        yield f"{lifts}, {above}. The panel goes dark and restarts afterwards; a SEPIC or a clamp would keep it lit."
    elif "total_current" in values:
        power = format_quantity((lifted - values["string_voltage_min"]) * values["total_current"], "W", 2)
        yield f"{lifts}, above the strings. The sinks then burn {power}, which is not checked."
        if delay := constants.get("all_short_delay"):
            yield f"If that lasts for {format_quantity(delay, 's')}, the chip may take all strings for shorted."
