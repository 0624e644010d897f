"""Spread spectrum: the bands that the switching frequency and its harmonics sweep."""

from dataclasses import dataclass

from devices.physics import circuit
from devices.physics.effective import Setup

AM_BAND = (530e3, 1710e3)


@dataclass(frozen=True)
class Spread:
    frequency: float
    deviation: float
    """To each side, as a fraction; 0 while spreading is off."""
    rate: float | None
    remark: str

    def bands(self) -> list[tuple[float, float]]:
        """Every harmonic up to just past the AM band, and at least three."""
        count = min(40, max(3, int(AM_BAND[1] / self.frequency) + 2))
        return [
            (n * self.frequency * (1 - self.deviation), n * self.frequency * (1 + self.deviation))
            for n in range(1, count + 1)
        ]

    def harmonics_in_am_band(self) -> list[int]:
        return [n for n, (low, high) in enumerate(self.bands(), 1) if low <= AM_BAND[1] and high >= AM_BAND[0]]


def spread_of(setup: Setup) -> Spread | None:
    """None while the switching frequency is unknown."""
    chip = setup.chip
    frequency = circuit.boost_frequency(setup)
    if not frequency:
        return None
    if not chip.role("spread_range"):
        return Spread(frequency, 0.0, None, f"The {chip.name} has no spread spectrum.")
    for role in ("spread_gate", "spread_enable", "spread_rate"):
        if setup.means(role) == "off":
            return Spread(frequency, 0.0, None, f"{chip.spec.roles[role]} turns the spread spectrum off.")
    remark = "The band is assumed to lie evenly about the centre." if "spread_range" in chip.spec.assumed else ""
    if circuit.sync_frequency(setup):
        return Spread(frequency, 0.0, None, "The converter follows an external clock, which it is not known to spread.")
    if "sync_pin" in chip.spec.parts:
        if setup.fitted.choice("sync_pin", "high") != "high":
            return Spread(frequency, 0.0, None, "The spread spectrum runs only while BST_SYNC is high.")
        if "sync_pin" not in setup.fitted:
            remark = f"{remark} sync_pin is not given: BST_SYNC is assumed to be high.".strip()
    rate = setup.value("spread_rate")
    rate_field = chip.role("spread_rate")
    if rate and rate_field and not rate_field.unit:  # given as a fraction of the switching frequency
        rate *= frequency
    return Spread(frequency, setup.figure("spread_range"), rate, remark)
