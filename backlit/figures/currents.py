"""LED currents in a view: in milliamperes if the ISET resistor is known, and else as a share of full scale."""

from devices.physics.dimming import Dimming
from support.units import format_quantity


def current_text(dimming: Dimming, share: float) -> str:
    if dimming.full_current is None:
        return f"{format_quantity(share, '%')} of full scale"
    return format_quantity(share * dimming.full_current, "A")


def current_unit(dimming: Dimming) -> tuple[str, float]:
    """The unit, and full scale in it."""
    return ("% of full scale", 100.0) if dimming.full_current is None else ("mA", dimming.full_current * 1e3)
