"""Script a backlight driver, real or simulated. docs/python-api.md is the manual.

Only the names in `__all__` are public. The modules inside this package may change at any time.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from backlit.version import VERSION as __version__

if TYPE_CHECKING:
    from backlit.api import Device, connect, enable, table
    from backlit.bench import Bench, Measurement
    from backlit.bus.gate import VerifyError, WriteInterrupted
    from backlit.health.status import Status
    from backlit.light.sweep import SweepResult
    from backlit.light.table import LightTable
    from backlit.mtp.result import MtpResult
    from backlit.profiles.compare import Difference
    from backlit.reading import Reading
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
    "LightTable",
    "Measurement",
    "MtpResult",
    "NoAnswer",
    "Reading",
    "Status",
    "SweepResult",
    "Transport",
    "VerifyError",
    "WriteInterrupted",
    "__version__",
    "connect",
    "enable",
    "table",
]

# Every command passes through this file, so a name is loaded only when it is asked for.
_HOMES = {
    "backlit.api": ("Device", "connect", "enable", "table"),
    "backlit.light.sweep": ("SweepResult",),
    "backlit.light.table": ("LightTable",),
    "backlit.bench": ("Bench", "Measurement"),
    "backlit.bus.gate": ("VerifyError", "WriteInterrupted"),
    "backlit.reading": ("Reading",),
    "backlit.health.status": ("Status",),
    "backlit.mtp.result": ("MtpResult",),
    "backlit.profiles.compare": ("Difference",),
    "support.errors": ("BacklitError", "BusError", "ChipError", "InputError", "NoAnswer"),
    "support.findings": ("Finding",),
    "transports.base": ("BusInfo", "BusOptions", "Transport"),
}

if not TYPE_CHECKING:  # or a type checker would accept any name

    def __getattr__(name: str) -> object:
        for module, names in _HOMES.items():
            if name in names:
                return getattr(import_module(module), name)
        raise AttributeError(f"module 'backlit' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
