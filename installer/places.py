"""Where the installers are built, and what they are called."""

import tomllib
from pathlib import Path
from typing import Any

from backlit.version import VERSION

ROOT = Path(__file__).absolute().parents[1]
WORK = ROOT / "build"
DIST = ROOT / "dist"
WINDOWS_ZIP = DIST / f"backlit-{VERSION}-windows-amd64.zip"
WINDOWS_SETUP = DIST / f"backlit-{VERSION}-windows-amd64-setup.exe"


def read_project() -> dict[str, Any]:
    return tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
