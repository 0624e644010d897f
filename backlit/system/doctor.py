"""Check the installation, and give each problem its fix."""

import platform
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path

import resources
from backlit.system.display import check_display
from backlit.version import VERSION
from devices.description.catalog import all_chips, user_folder
from support.errors import BacklitError
from support.folders import data_folder
from transports.registry import list_buses, scheme_of

_LIBRARIES = ("PySide6-Essentials", "pyqtgraph", "qasync", "numpy", "pyftdi", "libusb-package")
_RULE = resources.FOLDER / "linux" / "60-backlit.rules"


@dataclass(frozen=True)
class Check:
    name: str
    ok: bool
    detail: str
    fix: str = ""


def run_checks() -> list[Check]:
    return [
        *_versions(),
        _display(),
        _libusb(),
        *_buses(),
        *_descriptors(),
        Check("Data folder", True, str(data_folder())),
    ]


def as_text(checks: list[Check]) -> str:
    lines = [
        f"{'ok     ' if c.ok else 'PROBLEM'}  {c.name}: {c.detail}" + (f"\n         Fix: {c.fix}" if c.fix else "")
        for c in checks
    ]
    return "\n".join(lines)


def _versions() -> Iterator[Check]:
    yield Check(
        "Backlit", True, f"{VERSION}, Python {platform.python_version()}, {platform.system()} {platform.release()}"
    )
    found = []
    for name in (*_LIBRARIES, *(["smbus2"] if sys.platform == "linux" else [])):
        try:
            found.append(f"{name} {metadata.version(name)}")
        except metadata.PackageNotFoundError:
            yield Check(name, False, "It is not installed.", "Install Backlit again.")
    yield Check("Libraries", True, ", ".join(found))


def _display() -> Check:
    try:
        check_display()
    except BacklitError as error:
        return Check("Display", False, error.cause, error.next_step)
    return Check("Display", True, "a window can open")


def _libusb() -> Check:
    try:
        from transports.ftdi.adapters import usb_backend

        usb_backend()
    except BacklitError as error:
        return Check("libusb", False, error.cause, error.next_step)
    except ImportError as error:
        return Check("libusb", False, f"{error}.", "Install Backlit again.")
    return Check("libusb", True, "found")


def _buses() -> Iterator[Check]:
    buses = [bus for bus in list_buses() if scheme_of(bus.url) != "sim"]
    install_rule = f"sudo cp '{_RULE}' /etc/udev/rules.d/ && sudo udevadm control --reload, then replug the adapter"
    for bus in buses:
        needs_rule = bus.problem and scheme_of(bus.url) == "ftdi" and sys.platform == "linux"
        # Most of a PC's I2C buses are closed to users, and should be.
        ok = not bus.problem or scheme_of(bus.url) == "linux"
        yield Check(
            bus.url or "Transport", ok, f"{bus.description}. {bus.problem}".strip(), install_rule if needs_rule else ""
        )
    if not any(bus.url for bus in buses):
        yield Check("Adapters", True, "none found; plug in an FTDI adapter, or on Linux run `sudo modprobe i2c-dev`")
    if sys.platform == "linux":
        installed = any((Path(root) / "udev/rules.d" / _RULE.name).exists() for root in ("/etc", "/usr/lib", "/lib"))
        yield Check(
            "Permissions",
            True,
            "the udev rule is installed"
            if installed
            else f"no udev rule yet; to use FTDI adapters without root: {install_rule}",
        )


def _descriptors() -> Iterator[Check]:
    chips, broken = all_chips()
    yield Check("Descriptors", True, f"{', '.join(chip.id for chip in chips)}; your own go in {user_folder()}")
    yield from (Check("Descriptor", False, error.cause, error.next_step) for error in broken)
