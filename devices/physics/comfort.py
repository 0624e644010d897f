"""What eyes and ears notice of dimming: the flicker lines of IEEE 1789, and a load that pulses audibly."""

from devices.physics.dimming import Dimming

_AUDIBLE = (20.0, 20e3)


def no_effect_limit(frequency: float) -> float:
    """IEEE 1789's recommended practices, as the highest percent flicker at a frequency."""
    return 100.0 if frequency >= 3000 else frequency * (0.01 if frequency < 90 else 0.0333)


def low_risk_limit(frequency: float) -> float:
    return min(100.0, frequency * (0.025 if frequency < 90 else 0.08))


def load_frequency(dimming: Dimming) -> float:
    return dimming.frequency * (dimming.strings if dimming.phase else 1)


def is_audible(dimming: Dimming) -> bool:
    return _AUDIBLE[0] <= load_frequency(dimming) <= _AUDIBLE[1]
