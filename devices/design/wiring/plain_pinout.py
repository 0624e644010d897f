"""For a descriptor that has no [pinout]: the pins and parts that follow from its family and its board keys."""

from devices.description.model import Chip
from devices.description.parts import PARTS
from devices.description.schema import PinSpec, SupportPart
from devices.design.wiring.model import GROUND

_NETS_OF_PINS = {
    "controller": {"VIN": "VIN", "VSEN": "VSEN", "SD": "SD", "GATE": "GATE", "ISNS": "ISNS", "FB": "FB"},
    "converter": {"VIN": "VIN", "SD": "SD", "SW": "SW", "OVP": "OVP"},
}


def _setting_pins(chip: Chip) -> dict[str, str]:
    """By board key."""
    straps = chip.spec.straps
    keys = [key for key, part in PARTS.items() if part.group == "Pins" and part.unit in ("Ω", "F")]
    named = {key: straps[key].pin if key in straps else key[2:].upper() for key in keys if key in chip.spec.parts}
    return {"r_iset": "ISET"} | named


def plain_pins(chip: Chip) -> dict[str, PinSpec]:
    pins = {name: PinSpec(net=net) for name, net in _NETS_OF_PINS[chip.spec.family or "converter"].items()}
    if "uvlo_threshold" in chip.constants:
        pins["UVLO"] = PinSpec()
    pins |= {name: PinSpec() for name in _setting_pins(chip).values()}
    pins |= {f"LED{number}": PinSpec(output=number) for number in range(1, chip.spec.outputs + 1)}
    return pins | {GROUND: PinSpec()}


def plain_support(chip: Chip) -> dict[str, SupportPart]:
    return {key: SupportPart((pin, GROUND)) for key, pin in _setting_pins(chip).items()}
