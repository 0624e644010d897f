"""Where the installers are built, and what they are called."""

from pathlib import Path

from backlit.version import VERSION

ROOT = Path(__file__).absolute().parents[1]
WORK, DIST = ROOT / "build", ROOT / "dist"
WINDOWS_ZIP = DIST / f"backlit-{VERSION}-windows-amd64.zip"
WINDOWS_SETUP = DIST / f"backlit-{VERSION}-windows-amd64-setup.exe"
