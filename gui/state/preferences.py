"""What the window remembers between runs."""

import contextlib
from pathlib import Path

import msgspec

from support.errors import InputError
from support.folders import config_folder, made
from support.textfiles import json_format, read_text, write_atomically

FORMAT = 1
_MOST_RECENT = 8


class Preferences(msgspec.Struct):
    format: int = FORMAT
    chip: str = ""
    """An id, or the path of a descriptor."""
    bus: str = ""
    address: str = ""
    theme: str = "system"
    page: str = "Dashboard"
    staged: bool = False
    """Whether edits wait for Write, and do not go to the chip at once."""
    poll_rate: int = 20
    shows_diagram: bool | None = None
    """Whether the state diagram is unfolded. None leaves that to the height of the window."""
    geometry: bytes = b""
    layout: bytes = b""
    """From QMainWindow's `saveGeometry` and `saveState`."""
    recent: list[str] = []
    boards: list[str] = []
    """The URLs of remote buses, reached over SSH, ADB or a serial console."""
    off_command: str = ""
    on_command: str = ""
    """Shell commands that switch the board, for a bus with no EN pin."""
    meter_command: str = ""
    """A shell command that prints the panel's nits."""
    requirements: dict[str, float] = {}
    """What was last typed under From requirements."""
    paused_run: str = ""
    """The id of a production run that waits for Resume. Any other takes the window as soon as its bus is connected."""
    unseen_verdict: str = ""
    """An MTP attempt that did not pass, and that ended as the window was closing."""

    def remember_file(self, path: Path) -> None:
        self.recent = list(dict.fromkeys([str(path.resolve()), *self.recent]))[:_MOST_RECENT]

    def remember_board(self, url: str) -> None:
        self.boards = list(dict.fromkeys([url, *self.boards]))[:_MOST_RECENT]


def _path() -> Path:
    return config_folder() / "settings.json"


def load_preferences() -> Preferences:
    """A missing or damaged file gives the defaults: nothing in it is worth refusing to start for."""
    version = FORMAT
    try:
        text = read_text(_path()).text
        version = json_format(text)
        return msgspec.json.decode(text, type=Preferences)
    except (InputError, msgspec.DecodeError, RecursionError):
        return Preferences(format=version)


def save_preferences(preferences: Preferences) -> None:
    if preferences.format > FORMAT:  # a newer Backlit's file may hold more than this one knows
        return
    with contextlib.suppress(InputError):
        made(_path().parent)
        write_atomically(_path(), msgspec.json.format(msgspec.json.encode(preferences)) + b"\n")
