"""Script a backlight driver, real or simulated. docs/python-api.md is the manual.

Only the names in `__all__` are public. The modules inside this package may change at any time.
"""

from backlit.api import Device, Reading, connect
from backlit.bench import Bench, Measurement
from backlit.bus.connection import VerifyError, WriteInterrupted
from backlit.health.status import Status
from backlit.mtp.program import MtpResult
from backlit.profiles.compare import Difference
from backlit.version import VERSION as __version__
from support.errors import BacklitError, BusError, ChipError, InputError, NoAnswer
from support.findings import Finding
from transports.base import BusInfo, BusOptions, Transport

__all__ = [
    "BacklitError",
    "Bench",
    "BusError",
    "BusInfo",
    "BusOptions",
    "ChipError",
    "Device",
    "Difference",
    "Finding",
    "InputError",
    "Measurement",
    "MtpResult",
    "NoAnswer",
    "Reading",
    "Status",
    "Transport",
    "VerifyError",
    "WriteInterrupted",
    "__version__",
    "connect",
]
