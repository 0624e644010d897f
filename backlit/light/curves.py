"""The light that each step of a table should give."""

import numpy as np

from backlit.light.spec import LightSpec
from devices.physics.waveform import Array, lightness, luminance_of


def wanted_light(spec: LightSpec, lowest: float, highest: float) -> Array:
    """Step 0 is off, step 1 is the lowest and the last is the highest. L* takes the highest for white."""
    count = spec.steps - 1
    start = lowest / highest
    if spec.curve == "lstar":
        shares = luminance_of(np.linspace(float(lightness(np.array(start))), 100, count))
    elif spec.curve == "log":
        shares = np.geomspace(start, 1, count)
    elif spec.curve == "linear":
        shares = np.linspace(start, 1, count)
    else:
        shares = np.linspace(start ** (1 / spec.gamma), 1, count) ** spec.gamma
    return np.concatenate([[0.0], shares * highest])
