"""Check the installation, and give each problem its fix."""

import os
import platform
import sys
from collections.abc import Callable, Iterator
from importlib import metadata
from pathlib import Path

import resources
from backlit.system.checks import SystemCheck
from backlit.system.display import check_display
from backlit.version import VERSION
from devices.description.catalog import all_chips, user_folder
from support.errors import BacklitError
from support.folders import data_folder
from transports.registry import list_buses, scheme_of

_LIBRARIES = ("PySide6-Essentials", "pyqtgraph", "qasync", "numpy", "pyftdi", "libusb-package", "pyserial")
_RULE = resources.FOLDER / "linux" / "60-backlit.rules"
_INSTALL_RULE = f"sudo cp '{_RULE}' /etc/udev/rules.d/ && sudo udevadm control --reload, then replug the adapter"
RULE_FOLDERS = [Path(root, "udev/rules.d") for root in ("/etc", "/usr/lib", "/lib")]
"""In the order in which they override each other."""


def run_checks() -> list[SystemCheck]:
    return [
        *versions(),
        _display(),
        *_usb_libraries(),
        *_buses(),
        *_permissions(),
        _clients(),
        *_descriptors(),
        SystemCheck("Data folder", True, str(data_folder())),
    ]


def versions() -> Iterator[SystemCheck]:
    yield SystemCheck(
        "Backlit", True, f"{VERSION}, Python {platform.python_version()}, {platform.system()} {platform.release()}"
    )
    found = []
    for name in (*_LIBRARIES, *(["smbus2"] if sys.platform == "linux" else [])):
        try:
            found.append(f"{name} {metadata.version(name)}")
        except metadata.PackageNotFoundError:
            yield SystemCheck(name, False, "It is not installed.", "Install Backlit again.")
    yield SystemCheck("Libraries", True, ", ".join(found))


def _display() -> SystemCheck:
    try:
        check_display()
    except BacklitError as error:
        return SystemCheck("Display", False, error.cause, error.next_step)
    return SystemCheck("Display", True, "a window can open")


def _usb_libraries() -> Iterator[SystemCheck]:
    try:
        from transports.ftdi import d2xx
        from transports.ftdi.adapters import usb_backend
        from transports.mcp2221.reports import load_hidapi
    except ImportError as error:
        yield SystemCheck("libusb", False, f"{error}.", "Install Backlit again.")
        return
    if sys.platform == "win32":
        missing = "not installed; Windows adds it with FTDI's driver, when an FTDI adapter is first plugged in"
        yield SystemCheck("D2XX", True, "found" if d2xx.load_library() else missing)
    yield _library("libusb", usb_backend)
    if sys.platform != "linux":  # there the kernel drives an MCP2221A
        yield _library("hidapi", load_hidapi)


def _library(name: str, load: Callable[[], object]) -> SystemCheck:
    try:
        load()
    except BacklitError as error:
        return SystemCheck(name, False, error.cause, error.next_step)
    return SystemCheck(name, True, "found")


def _buses() -> Iterator[SystemCheck]:
    buses = [bus for bus in list_buses() if scheme_of(bus.url) != "sim"]
    for bus in buses:
        needs_rule = bus.problem and scheme_of(bus.url) == "ftdi" and sys.platform == "linux"
        # Most of a PC's I2C buses are closed to users, and should be.
        ok = not bus.problem or scheme_of(bus.url) == "linux"
        yield SystemCheck(
            bus.url or "Transport", ok, f"{bus.description}. {bus.problem}".strip(), _INSTALL_RULE if needs_rule else ""
        )
    if not any(bus.url for bus in buses):
        on_linux = ", or run `sudo modprobe i2c-dev`" if sys.platform == "linux" else ""
        yield SystemCheck("Adapters", True, f"none found; plug in an FTDI adapter or an MCP2221A{on_linux}")


def _permissions() -> Iterator[SystemCheck]:
    if sys.platform != "linux":
        return
    installed = next((path for folder in RULE_FOLDERS if (path := folder / _RULE.name).is_file()), None)
    if installed is None:
        yield SystemCheck("Permissions", True, f"no udev rule yet; to use FTDI adapters without root: {_INSTALL_RULE}")
    elif os.access(installed, os.R_OK) and installed.read_bytes() == _RULE.read_bytes():
        yield SystemCheck("Permissions", True, "the udev rule is installed")
    else:
        yield SystemCheck(
            "Permissions", True, f"{installed} is not this release's rule; to replace it: {_INSTALL_RULE}"
        )


def _clients() -> SystemCheck:
    from transports.shell.adb import find_adb
    from transports.shell.ssh import find_ssh

    found = []
    for name, find in (("ssh", find_ssh), ("adb", find_adb)):
        try:
            found.append(f"{name} is {find()}")
        except BacklitError:
            found.append(f"{name} is not installed, which only matters for {name}://")
    return SystemCheck("Board shells", True, "; ".join(found))


def _descriptors() -> Iterator[SystemCheck]:
    chips, broken = all_chips()
    yield SystemCheck("Descriptors", True, f"{', '.join(chip.id for chip in chips)}; your own go in {user_folder()}")
    yield from (SystemCheck("Descriptor", False, error.cause, error.next_step) for error in broken)
