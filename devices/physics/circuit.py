"""The equations of the power stage, shared by the board check, the simulator and the dashboard.

A controller has an external switch and a feedback divider, and a converter its own switch and an OVP divider.
`setup.constant` applies the tolerance of the setup's corner, and `chip.constants` does not.

`setup.fitted` has the board's values. For a role such as "current", `setup.code` gives the field's code and
`setup.value` its value in SI units, or else the chip's constant of that name. `setup.figure` is that value, or 0.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

from devices.physics.effective import Setup

DIODE_DROP = 0.5
EFFICIENCY = 0.8
"""The datasheets' figure for a first estimate."""
LEAST_SINK = 0.1
"""Assumed: below this voltage a sink passes no current."""
_FAST = 1e6  # the datasheets give their switch timing and supply current for frequencies below and above this


@dataclass(frozen=True)
class Feedback:
    """A controller's feedback network: a divider, and a current that the adaptive loop draws through it."""

    gain: float
    reference: float
    volts_per_code: float
    top_code: int
    maximum: float

    def output(self, code: float) -> float:
        return self.gain * self.reference + self.volts_per_code * code

    def code(self, volts: float) -> float:
        return (volts - self.minimum) / self.volts_per_code

    @property
    def minimum(self) -> float:
        return self.output(0)

    def level(self, output: float, pin_threshold: float) -> float:
        """The output voltage at which FB crosses a threshold, while the loop asks for `output`."""
        return output + self.gain * (pin_threshold - self.reference)


def feedback(setup: Setup) -> Feedback | None:
    top = setup.fitted.number("r_fb1")
    bottom = setup.fitted.number("r_fb2")
    code = setup.chip.role("boost_code")
    if not (top and bottom and code and setup.chip.spec.family == "controller"):
        return None
    gain = top / bottom + 1
    resistance = top + gain * (setup.fitted.number("r_fb3") or 0)  # it lies between the tap and FB
    reference = setup.constant("reference")
    maximum = gain * reference + resistance * setup.constant("boost_current")
    return Feedback(gain, reference, resistance * setup.constant("boost_step"), code.maximum, maximum)


def ovp_level(setup: Setup) -> float | None:
    """A converter's output limit, set by the divider on its OVP pin."""
    top = setup.fitted.number("r_ovp1")
    bottom = setup.fitted.number("r_ovp2")
    if top and bottom and "ovp_reference" in setup.chip.constants:
        return setup.constant("ovp_reference") * (top / bottom + 1)
    return None


def output_current(setup: Setup) -> float | None:
    """One output's full-scale current as ISET sets it, before any register scales it."""
    ohms = setup.fitted.number("r_iset")
    return setup.constant("iset_gain") / ohms if ohms and "iset_gain" in setup.chip.constants else None


def group_size(setup: Setup) -> int:
    """How many outputs the chip's string setting switches as one."""
    # This is the chip's setting, in groups or outputs, and not the board's count of strings.
    groups = setup.value("strings")
    return setup.chip.spec.outputs // int(groups) if groups and setup.means("strings") == "grouped" else 1


def outputs_per_string(setup: Setup) -> int:
    """How many outputs are tied together: as the board says, or else as the string setting expects."""
    return int(setup.fitted.number("outputs_per_string") or group_size(setup))


def enabled_outputs(setup: Setup) -> int | None:
    """How many outputs the string setting turns on."""
    count = setup.value("strings")
    return int(count) * group_size(setup) if count else None


def driven_strings(setup: Setup) -> int:
    """How many strings the chip drives."""
    tied = outputs_per_string(setup)
    outputs = setup.chip.spec.outputs
    wired = min((setup.fitted.number("strings") or outputs) * tied, outputs)
    enabled = enabled_outputs(setup) or wired
    if setup.chip.spec.family == "converter":  # it finds its unused outputs by itself
        enabled = min(enabled, wired)
    return math.ceil(enabled / tied)


def string_drop(full: float, level: float) -> float:
    """A string's voltage at a share of its current. Assumed: it falls by a tenth between full and none."""
    return full * (0.9 + 0.1 * min(1.0, level))


def current_scale(setup: Setup) -> float:
    """The fraction of the ISET current that the current register leaves."""
    scale = setup.value("current")
    return 1.0 if scale is None else scale


def string_current(setup: Setup) -> float | None:
    """One string's current at full brightness."""
    full = output_current(setup)
    return None if full is None else full * current_scale(setup) * outputs_per_string(setup)


class UvloLevels(NamedTuple):
    rising: float
    falling: float


def uvlo_levels(setup: Setup) -> UvloLevels | None:
    """The supply's thresholds: from a setting, from the chip's constants, or from a divider."""
    constants = setup.chip.constants
    tables = setup.chip.spec.tables
    code = setup.code("uvlo")
    if code is not None and code < min(len(tables.get("uvlo_rising", ())), len(tables.get("uvlo_falling", ()))):
        rising = tables["uvlo_rising"][code]
        falling = tables["uvlo_falling"][code]
        return UvloLevels(setup.at_corner("uvlo_rising", rising), setup.at_corner("uvlo_falling", falling))
    if "uvlo_rising" in constants and "uvlo_falling" in constants:
        return UvloLevels(setup.constant("uvlo_rising"), setup.constant("uvlo_falling"))
    top = setup.fitted.number("r_uvlo1")
    bottom = setup.fitted.number("r_uvlo2")
    if top and bottom and "uvlo_threshold" in constants:
        rising = (top / bottom + 1) * setup.constant("uvlo_threshold")
        return UvloLevels(rising, rising - top * constants["uvlo_bias"])
    return None


def sync_frequency(setup: Setup) -> float | None:
    """The external clock's frequency, if the converter follows one."""
    return setup.fitted.number("sync_frequency") if setup.fitted.choice("sync_pin", "clock") == "clock" else None


def boost_frequency(setup: Setup) -> float | None:
    """A chip at its high corner switches slowly, since that raises the currents."""
    if clock := sync_frequency(setup):
        return clock
    own = own_frequency(setup)
    return own and setup.at_corner("boost_frequency", own, against=True)


def own_frequency(setup: Setup) -> float | None:
    """The typical frequency of the chip's oscillator."""
    constants = setup.chip.constants
    if (ohms := setup.fitted.number("r_freq")) and "freq_gain" in constants:
        return constants["freq_gain"] / ohms
    if "osc_high" in constants:
        return constants["osc_low" if setup.fitted.choice("osc_pin") == "low" else "osc_high"]
    return setup.value("boost_frequency")


def short_threshold(setup: Setup) -> float:
    """The sink voltage above which a string counts as shorted."""
    ohms = setup.fitted.number("r_sth")
    gain = setup.chip.constants.get("sth_gain")
    return ohms * gain if ohms and gain else setup.at_corner("short_threshold", setup.figure("short_threshold"))


def headroom(setup: Setup) -> float:
    """The sink voltage that the loop settles at: unless the descriptor says otherwise, mid-window."""
    share = setup.chip.constants.get("headroom_share", 0.5)
    return setup.at_corner("headroom", setup.figure("headroom")) + setup.figure("headroom_hysteresis") * share


def duty_limit(setup: Setup) -> float:
    constants = setup.chip.constants
    frequency = boost_frequency(setup) or 0
    if frequency > _FAST:
        if "off_time_fast" in constants:
            return 1 - constants["off_time_fast"] * frequency
        return constants.get("duty_max_fast", constants["duty_max"])
    if frequency and "off_time" in constants:
        return 1 - constants["off_time"] * frequency
    return constants["duty_max"]


def shortest_on_time(setup: Setup) -> float | None:
    constants = setup.chip.constants
    if "on_time_fast" in constants and (boost_frequency(setup) or 0) > _FAST:
        return constants["on_time_fast"]
    return constants.get("on_time")


def switch_limit(setup: Setup) -> float | None:
    """The cycle-by-cycle limit of the switch current."""
    ohms = setup.fitted.number("r_sense")
    constants = setup.chip.constants
    if ohms and "cycle_sense" in constants:
        return setup.constant("cycle_sense") / ohms
    return constants.get("switch_limit")


def input_limit(setup: Setup) -> float | None:
    ohms = setup.fitted.number("r_isense")
    return setup.constant("input_sense") / ohms if ohms and "input_sense" in setup.chip.constants else None


def is_sepic(setup: Setup) -> bool:
    return setup.fitted.choice("topology") == "sepic"


def output_rating(setup: Setup) -> float:
    constants = setup.chip.constants
    return constants["vout_max_sepic" if is_sepic(setup) and "vout_max_sepic" in constants else "vout_max"]


def efficiency(setup: Setup) -> float:
    return setup.fitted.number("efficiency") or EFFICIENCY


def pushed_voltage(setup: Setup, vout: float) -> float:
    """The output with the drop that stands for every loss, which is at least the diode's."""
    return max(vout / efficiency(setup), vout + DIODE_DROP)


def highest_output(setup: Setup, vin: float) -> float:
    """The output voltage at the largest duty cycle."""
    limit = duty_limit(setup)
    pushed = vin * (limit if is_sepic(setup) else 1) / (1 - limit)
    return min(pushed * efficiency(setup), pushed - DIODE_DROP)


def compensation(setup: Setup) -> tuple[float, float] | None:
    """The pole and the zero of the optional network on the feedback divider's tap."""
    top, bottom, ohms, farads = (setup.fitted.number(key) for key in ("r_fb1", "r_fb2", "r_fb4", "c_comp"))
    if not (top and bottom and ohms and farads):
        return None
    divider = top * bottom / (top + bottom)
    return 1 / (2 * math.pi * (divider + ohms) * farads), 1 / (2 * math.pi * ohms * farads)


def own_power(setup: Setup, vin: float) -> float:
    """What the chip burns to run itself, and to drive the gate whose charge the board gives."""
    constants = setup.chip.constants
    # The high corner switches slowly, but driving a gate costs most on a chip that switches fast.
    frequency = sync_frequency(setup) or setup.at_corner("boost_frequency", own_frequency(setup) or 0)
    typical = constants.get("own_power_fast" if frequency > _FAST else "own_power_slow", 0)
    from_logic_supply = constants.get("own_power", typical) if setup.corner > 0 else typical
    drawn = setup.at_corner("own_current", constants.get("own_current", 0))
    return from_logic_supply + (drawn + (setup.fitted.number("gate_charge") or 0) * frequency) * vin


def lowest_output(setup: Setup, vin: float) -> float:
    """A boost's output follows the supply through the diode; a SEPIC's does not."""
    return 0.0 if is_sepic(setup) else max(0.0, vin - DIODE_DROP)
