"""Build the bundle, and this system's installers from it."""

import argparse
import platform
import shutil
import subprocess
import sys
from pathlib import Path

import resources
from backlit.version import VERSION
from installer.deb import build_deb
from installer.notices import notices

ROOT = Path(__file__).resolve().parents[1]
WORK, DIST = ROOT / "build", ROOT / "dist"
MOST_BYTES = 80_000_000


def write_icon(path: Path) -> None:
    from PySide6.QtGui import QImage

    if not QImage(str(resources.FOLDER / "icons" / "backlit.svg")).save(str(path)):
        raise SystemExit("The icon could not be converted.")


def build_bundle() -> Path:
    WORK.mkdir(exist_ok=True)
    write_icon(WORK / "backlit.ico")
    options = ["--noconfirm", "--log-level", "ERROR", "--workpath", WORK / "work", "--distpath", WORK / "dist"]
    subprocess.run([sys.executable, "-m", "PyInstaller", *options, ROOT / "installer" / "backlit.spec"], check=True)
    bundle = WORK / "dist" / "backlit"
    (bundle / "THIRD-PARTY-NOTICES.txt").write_text(notices(bundle), encoding="utf-8")
    shutil.copytree(resources.FOLDER / "examples", bundle / "examples", ignore=shutil.ignore_patterns("__pycache__"))
    shutil.copytree(ROOT / "docs", bundle / "docs", ignore=shutil.ignore_patterns("*.py", "__pycache__"))
    shutil.copy(ROOT / "README.md", bundle)
    return bundle


def build_setup(bundle: Path, icon: Path, setup: Path) -> Path:
    makensis = shutil.which("makensis") or shutil.which("makensis", path=r"C:\Program Files (x86)\NSIS")
    if makensis is None:
        raise SystemExit("makensis was not found. Install NSIS.")
    definitions = {"VERSION": VERSION, "BUNDLE": bundle, "ICON": icon, "OUTPUT": setup}
    subprocess.run(
        [
            makensis,
            "-V2",
            "-WX",
            *(f"-D{key}={value}" for key, value in definitions.items()),
            ROOT / "installer" / "backlit.nsi",
        ],
        check=True,
    )
    return setup


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--bundle-only", action="store_true", help="stop after build/dist/backlit")
    bundle_only = parser.parse_args().bundle_only
    bundle = build_bundle()
    if bundle_only:
        return
    DIST.mkdir(exist_ok=True)
    name = f"backlit-{VERSION}-{platform.system().lower()}-{platform.machine().lower()}"
    made = [
        Path(
            shutil.make_archive(
                str(DIST / name), "zip" if sys.platform == "win32" else "xztar", bundle.parent, bundle.name
            )
        )
    ]
    if sys.platform == "win32":
        made.append(build_setup(bundle, WORK / "backlit.ico", DIST / f"{name}-setup.exe"))
    elif shutil.which("dpkg-deb"):
        made.append(build_deb(bundle, WORK, DIST))
    for path in made:
        print(f"{path.relative_to(ROOT)}: {path.stat().st_size / 1e6:.1f} MB")
    if any(path.stat().st_size > MOST_BYTES for path in made):
        raise SystemExit(f"A download may be {MOST_BYTES // 1_000_000} MB at most. Trim installer/backlit.spec.")


if __name__ == "__main__":
    main()
