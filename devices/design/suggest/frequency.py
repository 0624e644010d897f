"""The choices of switching frequency and inductor. Those outside the AM band come first."""

from devices.design.adjustments import usual_first
from devices.design.am_band import am_band_remark
from devices.design.changes import DesignChange
from devices.design.figures import figures_of, recommended_inductor
from devices.design.series import nearest, values_between
from devices.design.suggest.requirements import Requirements
from devices.physics import circuit
from devices.physics.effective import Setup
from devices.physics.stage import continuous_duty

_RIPPLE = 0.4
_LARGEST_USUAL_INDUCTOR = 47e-6
_BY_RESISTOR = (2e6, 300e3, 220e3, 600e3, 1e6, 1.5e6)
_NEAR_ENOUGH = 0.05
"""To a wanted frequency."""


def frequencies(setup: Setup, request: Requirements) -> list[DesignChange]:
    """The usual code comes first, then resistors, which hold from power-on, and then the other codes."""
    constants = setup.chip.constants
    if "osc_high" in constants:
        return [DesignChange({"osc_pin": level}) for level in ("high", "low")]
    codes = usual_first(setup, "boost_frequency")
    resistors = []
    if gain := constants.get("freq_gain"):
        targets = [request.switching] if request.switching else _BY_RESISTOR
        resistors = [DesignChange({"r_freq": nearest(request.series, gain / hertz)}) for hertz in targets]
    return [*codes[:1], *resistors, *codes[1:]] or [DesignChange()]


def frequency_with(choice: DesignChange, setup: Setup, request: Requirements) -> float:
    return circuit.boost_frequency(request.unfixed(choice).applied_to(setup)) or 0


def is_as_wanted(hertz: float, request: Requirements) -> bool:
    return not request.switching or abs(hertz / request.switching - 1) <= _NEAR_ENOUGH


def _inductors(setup: Setup) -> list[float]:
    if fixed := setup.fitted.number("inductor"):
        return [fixed]
    wanted = recommended_inductor(setup)
    if wanted is None:
        values = figures_of(setup)
        supply = setup.fitted.number("vin_min") or 0
        ripple = _RIPPLE * values["input_current"]
        duty = continuous_duty(circuit.is_sepic(setup), supply, circuit.pushed_voltage(setup, values["vout"]))
        for_that_ripple = supply * duty / (values.get("switching_frequency", 400e3) * ripple)
        wanted = min(max(for_that_ripple, 2.2e-6), 1e-3)
        return values_between("E6", wanted, 8 * wanted)
    return [wanted, *values_between("E6", 1.1 * wanted, 2 * wanted)]


def frequencies_and_inductors(setup: Setup, request: Requirements) -> list[DesignChange]:
    ranked = []
    for frequency in frequencies(setup, request):
        if is_as_wanted(frequency_with(frequency, setup, request), request):
            tuned = request.unfixed(frequency).applied_to(setup)
            is_in_band = bool(am_band_remark(tuned))
            for henries in _inductors(tuned):
                # Usual inductors keep their order, and larger ones go last.
                rank = is_in_band, max(henries, _LARGEST_USUAL_INDUCTOR)
                ranked.append((rank, frequency | DesignChange({"inductor": henries})))
    return [choice for _, choice in sorted(ranked, key=lambda entry: entry[0])]
