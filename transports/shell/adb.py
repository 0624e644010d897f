"""The system's adb."""

import os
import re
from pathlib import Path

from support.errors import BusError
from support.programs import last_line
from transports.base import BusInfo
from transports.shell.channel import ClientChannel, ask_client, find_client

_ON_THE_NETWORK = re.compile(r"(?!usb:).+:\d+")
_LISTED_DEVICE = re.compile(r"^(?!List of|\*)(\S+)\s+(\S.*)$", re.MULTILINE)
# Each row: what adb writes, the cause, and the next step.
_FAILURES = (
    (
        "unauthorized|authorizing",
        "The device has not authorised this computer.",
        "Accept the USB debugging prompt on its screen.",
    ),
    (
        "no permissions|insufficient permissions",
        "No permission to use the ADB device.",
        "Install Android's udev rules (Debian: android-sdk-platform-tools-common), and plug it in again.",
    ),
    ("offline|still connecting", "The ADB device is offline.", "Wait until it has booted, or plug it in again."),
    (
        "more than one",
        "More than one ADB device is connected.",
        "Name one, as in adb://SERIAL/dev/i2c-1; `adb devices` lists them.",
    ),
    (
        "device .*not found|no devices",
        "{device} is not connected.",
        "Check its cable or address, and that debugging is on; `adb devices` lists what is there.",
    ),
)
_NEEDS_A_TERMINAL = re.compile("doesn't support PTY args|only supports allocating a pty")


class _OldAdbd(BusError):
    """That of Buildroot, of older Yocto images and of Android before 7 runs every command on a terminal."""


def find_adb() -> str:
    """Android Studio installs adb without putting it on the PATH."""
    home = Path.home()
    kits = [home / "AppData/Local/Android/Sdk", home / "Library/Android/sdk", home / "Android/Sdk"]
    if chosen := os.environ.get("ANDROID_HOME"):
        kits.insert(0, Path(chosen))
    folders = [str(kit / "platform-tools") for kit in kits]
    return find_client("adb", "Install Android's platform tools (Debian: adb).", folders)


def _known_failure(complaint: str, serial: str) -> BusError | None:
    device = f"The ADB device {serial}" if serial else "An ADB device"
    for pattern, cause, next_step in _FAILURES:
        if re.search(pattern, complaint):
            return BusError(cause.format(device=device), next_step)
    return None


def list_devices() -> list[BusInfo]:
    """The devices that adb sees. Their URLs name no bus yet."""
    devices = []
    for serial, state in _LISTED_DEVICE.findall(ask_client([find_adb(), "devices", "-l"])):
        model = re.search(r"\bmodel:(\S+)", state)
        problem = None if state.startswith("device") else _known_failure(state, serial)
        devices.append(BusInfo(f"adb://{serial}", model[1].replace("_", " ") if model else "", str(problem or "")))
    return devices


class AdbChannel(ClientChannel):
    def open(self) -> None:
        if _ON_THE_NETWORK.fullmatch(self.url.place):
            ask_client([find_adb(), "connect", self.url.place])  # its exit status says nothing; the shell's error does
        try:
            self._open_shell("-T", "sh")
        except _OldAdbd:
            self._open_shell("cat | sh")  # behind a pipe, the shell neither prompts nor edits lines

    def _open_shell(self, *arguments: str) -> None:
        which = ["-s", self.url.place] if self.url.place else []
        self.start([find_adb(), *which, "shell", *arguments])
        self.wait_for_shell()

    def board_name(self) -> str:
        return f"adb://{self.url.place or ask_client([find_adb(), 'get-serialno']).strip()}"

    def explain(self, complaint: str) -> BusError:
        said = last_line(complaint)
        if _NEEDS_A_TERMINAL.search(complaint):
            return _OldAdbd(f"adb failed: {said}.", "Use SSH, or the board's serial console.")
        return _known_failure(complaint, self.url.place) or BusError(
            f"The ADB connection ended{f': {said}' if said else ''}.", "Check the board's power and its cable."
        )

    def silence(self) -> BusError:
        return BusError("The board does not answer over ADB.", "Check its power and its cable.")
