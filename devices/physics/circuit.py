"""The equations of the power stage, shared by the board check, the simulator and the dashboard."""

from dataclasses import dataclass

from devices.physics.effective import Setup

DIODE_DROP = 0.5
EFFICIENCY = 0.8
"""The datasheets' figure for a first estimate."""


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
    top, bottom = setup.board.number("r_fb1"), setup.board.number("r_fb2")
    code = setup.chip.role("boost_code")
    if not (top and bottom and code and setup.chip.spec.family == "controller"):
        return None
    gain = top / bottom + 1
    resistance = top + gain * (setup.board.number("r_fb3") or 0)
    constants = setup.chip.constants
    maximum = gain * constants["reference"] + resistance * constants["boost_current"]
    return Feedback(gain, constants["reference"], resistance * constants["boost_step"], code.maximum, maximum)


def ovp_level(setup: Setup) -> float | None:
    """A converter's output limit, set by the divider on its OVP pin."""
    top, bottom = setup.board.number("r_ovp1"), setup.board.number("r_ovp2")
    reference = setup.chip.constants.get("ovp_reference")
    return reference * (top / bottom + 1) if top and bottom and reference else None


def output_current(setup: Setup) -> float | None:
    """One output's full-scale current as ISET sets it, before any register scales it."""
    ohms, gain = setup.board.number("r_iset"), setup.chip.constants.get("iset_gain")
    return gain / ohms if ohms and gain else None


def driven_strings(setup: Setup) -> int:
    """How many strings the chip drives."""
    configured = setup.value("strings")
    fitted = min(setup.board.number("strings") or setup.chip.spec.outputs, setup.chip.spec.outputs)
    # A converter finds its unused outputs by itself.
    return int(min(configured or fitted, fitted) if setup.chip.spec.family == "converter" else configured or fitted)


def outputs_per_string(setup: Setup) -> int:
    return setup.chip.spec.outputs // driven_strings(setup) if setup.means("strings") == "grouped" else 1


def current_scale(setup: Setup) -> float:
    """The fraction of the ISET current that the current register leaves."""
    scale = setup.value("current")
    return 1.0 if scale is None else scale


def string_current(setup: Setup) -> float | None:
    """One string's current at full brightness."""
    full = output_current(setup)
    return None if full is None else full * current_scale(setup) * outputs_per_string(setup)


def uvlo_levels(setup: Setup) -> tuple[float, float] | None:
    """The supply's rising and falling thresholds."""
    constants, tables = setup.chip.constants, setup.chip.spec.tables
    code = setup.code("uvlo")
    if code is not None and code < min(len(tables.get("uvlo_rising", ())), len(tables.get("uvlo_falling", ()))):
        return tables["uvlo_rising"][code], tables["uvlo_falling"][code]
    if "uvlo_rising" in constants and "uvlo_falling" in constants:
        return constants["uvlo_rising"], constants["uvlo_falling"]
    top, bottom = setup.board.number("r_uvlo1"), setup.board.number("r_uvlo2")
    if top and bottom and "uvlo_threshold" in constants:
        rising = (top / bottom + 1) * constants["uvlo_threshold"]
        return rising, rising - top * constants["uvlo_bias"]
    return None


def boost_frequency(setup: Setup) -> float | None:
    constants = setup.chip.constants
    if (ohms := setup.board.number("r_freq")) and "freq_gain" in constants:
        return constants["freq_gain"] / ohms
    if "osc_high" in constants:
        return constants["osc_low" if setup.board.choice("osc_pin") == "low" else "osc_high"]
    return setup.value("boost_frequency")


def short_threshold(setup: Setup) -> float:
    """The sink voltage above which a string counts as shorted."""
    ohms, gain = setup.board.number("r_sth"), setup.chip.constants.get("sth_gain")
    return ohms * gain if ohms and gain else setup.figure("short_threshold")


def headroom(setup: Setup) -> float:
    """The sink voltage that the loop settles at: unless the descriptor says otherwise, mid-window."""
    share = setup.chip.constants.get("headroom_share", 0.5)
    return setup.figure("headroom") + setup.figure("headroom_hysteresis") * share


def duty_limit(setup: Setup) -> float:
    constants = setup.chip.constants
    frequency = boost_frequency(setup) or 0
    if frequency > 1e6:
        if "off_time_fast" in constants:
            return 1 - constants["off_time_fast"] * frequency
        return constants.get("duty_max_fast", constants["duty_max"])
    return 1 - constants["off_time"] * frequency if frequency and "off_time" in constants else constants["duty_max"]


def switch_limit(setup: Setup) -> float | None:
    """The cycle-by-cycle limit of the switch current."""
    ohms, constants = setup.board.number("r_sense"), setup.chip.constants
    return constants["cycle_sense"] / ohms if ohms and "cycle_sense" in constants else constants.get("switch_limit")


def input_limit(setup: Setup) -> float | None:
    ohms, volts = setup.board.number("r_isense"), setup.chip.constants.get("input_sense")
    return volts / ohms if ohms and volts else None


def is_sepic(setup: Setup) -> bool:
    return setup.board.choice("topology") == "sepic"


def efficiency(setup: Setup) -> float:
    return setup.board.number("efficiency") or EFFICIENCY


def duty(setup: Setup, vin: float, vout: float) -> float:
    """The switch's duty cycle, losses included."""
    if is_sepic(setup):
        return (vout + DIODE_DROP) / (vin + vout + DIODE_DROP)
    return max(0.0, 1 - vin * efficiency(setup) / vout)


def highest_output(setup: Setup, vin: float) -> float:
    """The output voltage at the largest duty cycle: `duty`, solved for the output."""
    limit = duty_limit(setup)
    return vin * limit / (1 - limit) - DIODE_DROP if is_sepic(setup) else vin * efficiency(setup) / (1 - limit)


def lowest_output(setup: Setup, vin: float) -> float:
    """A boost's output follows the supply through the diode; a SEPIC's does not."""
    return 0.0 if is_sepic(setup) else max(0.0, vin - DIODE_DROP)
