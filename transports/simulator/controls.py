"""What can be changed on the simulated bench, by name."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from devices.description.model import Chip
from devices.description.parts import PARTS, Part

Inputs = Mapping[str, float | str]

SWITCH = ("off", "on")
CONDITIONS = ("ok", "open", "short", "ground")
BUS_TROUBLES = ("ok", "no-answer", "lost-ack", "stuck-sda", "unplugged")
INJECTED_CAUSES = ("memory-crc", "bus-crc", "self-test", "bus-timeout", "interrupt-pin")
"""Faults that nothing on the bench can cause."""

DEFAULTS: Inputs = {
    "vin": 12.0, "vdd": 3.3, "enable": "on", "pwm_duty": 0.6, "dim_voltage": 0.6, "temperature": 45.0, "bus": "ok",
    "mtp_worn": "none",
}  # fmt: skip

# Each defect is offered on the chips that have one of the causes it provokes.
_DEFECTS = {
    "iset_short": ("ISET shorted", ("iset-short",)),
    "output_short": ("Output shorted", ("boost-low", "output-short")),
    "switch_short": ("Inductor shorted", ("vin-current", "switch-current")),
    "ldo_overload": ("LDO overloaded", ("ldo-low",)),
    "pump_overload": ("Charge pump overloaded", ("pump-low",)),
    "pump_capacitor_missing": ("Pump capacitor missing", ("pump-capacitor",)),
    "sync_lost": ("Sync clock stopped", ("sync-lost",)),
}


def controls(chip: Chip) -> dict[str, Part]:
    """The inputs of one chip's bench. Its board keys can be set as well."""
    found = {"enable": Part("EN", "Inputs", choices=SWITCH)}
    if chip.spec.family:
        found["vin"] = Part("VIN", "Inputs", "V", 0, 60)
        if "vdd_rising" in chip.constants:
            found["vdd"] = Part("VDD", "Inputs", "V", 0, 6)
        found["pwm_duty"] = Part(f"{chip.pin('dimming')} duty", "Inputs", "%", 0, 1)
        if "dc_full" in chip.constants:
            found["dim_voltage"] = Part(f"{chip.pin('dimming_inverted')} level", "Inputs", "V", 0, 2)
        found["temperature"] = Part("Die", "Inputs", "°C", -40, 200)
        for number in range(1, chip.spec.outputs + 1):
            found[f"string{number}"] = Part(f"String on {chip.output_name(number)}", "Strings", choices=CONDITIONS)
            found[f"string{number}_leds"] = replace(PARTS["leds_per_string"], group="Strings")
            found[f"string{number}_vf"] = replace(PARTS["led_vf"], group="Strings")
        for name, (label, causes) in _DEFECTS.items():
            if any(chip.faults_caused_by(cause) for cause in causes):
                found[name] = Part(label, "Defects", choices=SWITCH)
    if chip.spec.mtp:
        found["mtp_power_loss"] = Part("Lose power in the next MTP write", "Defects", choices=SWITCH)
        found["mtp_worn"] = Part("Worn MTP cell", "Defects", choices=("none", *(f.name.lower() for f in chip.settings)))
    if chip.spec.bus:
        found["bus"] = Part("Bus trouble", "Bus", choices=BUS_TROUBLES)
    return found


@dataclass(frozen=True)
class Scenario:
    title: str
    description: str
    steps: tuple[tuple[int, str, float | str], ...]
    """Milliseconds from the start, an input, and its value."""


SCENARIOS = {
    "cold-crank": Scenario(
        "Cold crank",
        "The starter pulls VIN down to 2.4 V, then it recovers through 7 V.",
        ((0, "vin", 2.4), (1200, "vin", 7.0), (2700, "vin", 12.0)),
    ),
    "load-dump": Scenario("Load dump", "VIN jumps to 45 V for 1.5 s.", ((0, "vin", 45.0), (1500, "vin", 12.0))),
    "open-string": Scenario("Open string", "The second string breaks.", ((0, "string2", "open"),)),
    "grounded-string": Scenario(
        "String to ground", "The second string's cathode touches ground.", ((0, "string2", "ground"),)
    ),
    "overheating": Scenario(
        "Overheating",
        "The die heats past its shutdown temperature, and cools again.",
        (
            (0, "temperature", 145.0),
            (800, "temperature", 178.0),
            (3000, "temperature", 155.0),
            (4000, "temperature", 60.0),
        ),
    ),
}
