"""Compile the setup program with NSIS, on Windows or on Linux."""

import shutil
import subprocess
from pathlib import Path

from backlit.version import VERSION
from installer.windows.properties import FOUR_NUMBERS, PUBLISHER


def build_setup(bundle: Path, icon: Path, setup: Path) -> Path:
    makensis = shutil.which("makensis") or shutil.which("makensis", path=r"C:\Program Files (x86)\NSIS")
    if makensis is None:
        raise SystemExit("makensis was not found. Install NSIS.")
    definitions = {
        "VERSION": VERSION,
        "FOUR_NUMBERS": ".".join(map(str, FOUR_NUMBERS)),
        "PUBLISHER": PUBLISHER,
        "KILOBYTES": sum(path.stat().st_size for path in bundle.rglob("*")) // 1024,
        "BUNDLE": bundle,
        "ICON": icon,
        "OUTPUT": setup,
    }
    options = ["-V2", "-WX", *(f"-D{key}={value}" for key, value in definitions.items())]
    subprocess.run([makensis, *options, Path(__file__).with_name("backlit.nsi")], check=True, timeout=1800)
    return setup
