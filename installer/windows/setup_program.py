"""Compile the setup program with NSIS, on Windows or on Linux."""

import shutil
import subprocess
from pathlib import Path, PureWindowsPath

from backlit.version import VERSION
from installer.windows.properties import FOUR_NUMBERS, PUBLISHER


def _removal_script(bundle: Path) -> str:
    """Remove by name what lies outside _internal, where users may have put files of their own. Deepest first."""
    lines = []
    for path in sorted(bundle.rglob("*"), reverse=True):
        name = PureWindowsPath(path.relative_to(bundle))
        if name.parts[0] != "_internal":
            lines.append(f'{"RMDir" if path.is_dir() else "Delete"} "$INSTDIR\\{name}"\n')
    return "".join(lines)


def build_setup(bundle: Path, icon: Path, setup: Path) -> Path:
    makensis = shutil.which("makensis") or shutil.which("makensis", path=r"C:\Program Files (x86)\NSIS")
    if makensis is None:
        raise SystemExit("makensis was not found. Install NSIS.")
    removals = bundle.with_name("removals.nsh")
    removals.write_text(_removal_script(bundle), encoding="utf-8-sig")
    definitions = {
        "VERSION": VERSION,
        "FOUR_NUMBERS": ".".join(map(str, FOUR_NUMBERS)),
        "PUBLISHER": PUBLISHER,
        "KILOBYTES": sum(path.stat().st_size for path in bundle.rglob("*")) // 1024,
        "BUNDLE": bundle,
        "REMOVALS": removals,
        "ICON": icon,
        "OUTPUT": setup,
    }
    options = ["-V2", "-WX", *(f"-D{key}={value}" for key, value in definitions.items())]
    subprocess.run([makensis, *options, Path(__file__).with_name("backlit.nsi")], check=True, timeout=1800)
    return setup
