"""The simulated panel's light. It is invented, and like a real panel it is not in proportion to the current."""

from devices.physics.dimming import Drive

_NITS_AN_AMPERE = 1800.0
_RISE_TIME = 1.5e-6
"""Each pulse loses about this much while the current rises."""
_HALF_EFFICIENT_LEVEL = 0.002
_HEAT_LOSS = 0.05
"""The share of the light that the LEDs' own heat costs at full current."""


def luminance(total_current: float, drive: Drive, frequency: float) -> float:
    """In nits. `total_current` is the average of all strings together."""
    if not drive.average:
        return _NITS_AN_AMPERE * total_current
    edges = 0.0
    if frequency:  # at full duty there are none
        edges = _RISE_TIME / (drive.duty / frequency + _RISE_TIME) * (1 - drive.duty)
    efficiency = drive.level / (drive.level + _HALF_EFFICIENT_LEVEL)
    return _NITS_AN_AMPERE * total_current * (1 - edges) * efficiency * (1 - _HEAT_LOSS * drive.average)
