"""The installed Backlit, as its user meets it."""

import json
import os
import subprocess
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from installer.places import WINDOWS_SETUP

FOLDER = Path(os.environ["LOCALAPPDATA"], "Programs", "Backlit")
DATA = Path(os.environ["LOCALAPPDATA"], "backlit")
START_MENU = Path(os.environ["APPDATA"], "Microsoft", "Windows", "Start Menu", "Programs", "Backlit")
COMMAND = FOLDER / "backlit.exe"
WINDOW = FOLDER / "backlitw.exe"
PROFILE = "профиль 1.toml"
BOARD = ("-d", "rtq4554", "-b", "sim:плата 1.json")


def until(condition: Callable[[], Any], what: str) -> Any:
    deadline = time.monotonic() + 60
    while not (result := condition()):
        assert time.monotonic() < deadline, f"It never happened that {what}."
        time.sleep(0.1)
    return result


def install() -> int:
    return subprocess.call([WINDOWS_SETUP, "/S"], timeout=240)


def uninstall() -> None:
    """The uninstaller hands over to a copy of itself, whose last act is to remove the Start menu's folder."""
    subprocess.run([FOLDER / "uninstall.exe", "/S"], check=True, timeout=120)
    until(lambda: not START_MENU.exists(), "the uninstaller finished")


def backlit(*arguments: str | Path, status: int = 0, program: Path = COMMAND) -> subprocess.CompletedProcess[str]:
    done = subprocess.run([program, *arguments], input="", capture_output=True, encoding="utf-8", timeout=120)
    assert done.returncode == status and "Traceback" not in done.stderr, done
    return done


def mtp_log() -> list[dict[str, Any]]:
    return [json.loads(line) for line in (DATA / "mtp-log.jsonl").read_text(encoding="utf-8").splitlines()]


def files_in(folder: Path) -> dict[Path, int]:
    return {path.relative_to(folder): path.stat().st_size for path in folder.rglob("*") if path.is_file()}
