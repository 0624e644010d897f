"""The choices of dimming frequency, by the preview's own measures of flicker and noise."""

from devices.design.adjustments import code_choices
from devices.design.changes import DesignChange
from devices.design.series import values_between
from devices.design.suggest.requirements import Requirements
from devices.physics.comfort import is_audible, load_frequency, low_risk_limit
from devices.physics.dimming_settings import dimming_mode, dimming_of, input_range
from devices.physics.effective import Setup
from support.units import format_quantity

_INPUT_FREQUENCIES = (200.0, 2e3, 4e3, 10e3, 20e3)


def objections(setup: Setup) -> dict[str, str]:
    """What the preview has against this dimming, by "flicker" and "noise"."""
    dimming = dimming_of(setup)
    found = {}
    if dimming.frequency and low_risk_limit(dimming.frequency) < 100:
        found["flicker"] = (
            f"dimming at {format_quantity(dimming.frequency, 'Hz', 3)} is above the low-risk flicker line"
        )
    if is_audible(dimming):
        found["noise"] = f"the load pulses at {format_quantity(load_frequency(dimming), 'Hz', 3)}, which is audible"
    return found


def _choices(setup: Setup) -> list[DesignChange]:
    least, most = input_range(setup)
    if dimming_mode(setup) == "direct":
        return [DesignChange({"pwm_frequency": hertz}) for hertz in _INPUT_FREQUENCIES if least <= hertz <= most]
    if gain := setup.chip.constants.get("fset_gain"):
        return [DesignChange({"c_fset": farads}) for farads in values_between("E6", gain / most, gain / least)]
    return list(code_choices(setup, "pwm_frequency").values())


def approved_dimming(setup: Setup, request: Requirements) -> list[DesignChange]:
    """Flicker counts for more than noise. Among equals the slowest comes first, since it dims deepest."""

    def rank(choice: DesignChange) -> tuple[bool, bool, float]:
        changed = request.unfixed(choice).applied_to(setup)
        against = objections(changed)
        return "flicker" in against, "noise" in against, dimming_of(changed).frequency

    return sorted(_choices(setup), key=rank)
