"""Whether a converter's own frequency can lie in the AM broadcast band. Its harmonics are not judged."""

from devices.design.case import Case
from devices.physics.effective import Setup
from devices.physics.spread import AM_BAND, spread_of
from support.units import format_quantity


def am_band_remark(setup: Setup) -> str:
    """A sentence if it can, with its spread and its tolerance. Otherwise, or if the frequency is unknown, nothing."""
    spreads = [spread for corner in Case(setup).corners if (spread := spread_of(corner))]
    if not spreads:
        return ""
    low = min(spread.bands()[0][0] for spread in spreads)
    high = max(spread.bands()[0][1] for spread in spreads)
    if high < AM_BAND[0] or low > AM_BAND[1]:
        return ""
    span = f"{format_quantity(low, 'Hz', 3)} to {format_quantity(high, 'Hz', 3)}"
    return f"With spread and tolerance the converter switches at {span}, which reaches into the AM band."
