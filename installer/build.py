"""Build the bundle, and this system's installers from it."""

import argparse
import platform
import shutil
import subprocess
import sys
from pathlib import Path

import resources
from backlit.version import VERSION
from installer.linux.deb import build_deb
from installer.notices import notices
from installer.places import DIST, ROOT, WINDOWS_SETUP, WINDOWS_ZIP, WORK
from installer.windows.setup_program import build_setup

MOST_BYTES = 80_000_000
_ICON_SIZES = (16, 24, 32, 48, 64, 256)


def write_icon(path: Path) -> None:
    """Windows picks one of several sizes, and scales badly."""
    from PIL import Image
    from PySide6.QtCore import QSize
    from PySide6.QtGui import QImage, QImageReader

    reader = QImageReader(str(resources.FOLDER / "icons" / "backlit.svg"))
    reader.setScaledSize(QSize(256, 256))
    drawn = reader.read().convertToFormat(QImage.Format.Format_RGBA8888)
    if drawn.isNull():
        raise SystemExit(f"The icon could not be drawn: {reader.errorString()}.")
    Image.frombytes("RGBA", (256, 256), bytes(drawn.constBits())).save(path, sizes=[(n, n) for n in _ICON_SIZES])


def build_bundle(work: Path) -> Path:
    work.mkdir(parents=True, exist_ok=True)
    write_icon(work / "backlit.ico")
    options = ["--noconfirm", "--log-level", "ERROR", "--workpath", work / "work", "--distpath", work / "dist"]
    subprocess.run([sys.executable, "-m", "PyInstaller", *options, ROOT / "installer" / "backlit.spec"], check=True)
    bundle = work / "dist" / "backlit"
    (bundle / "THIRD-PARTY-NOTICES.txt").write_text(notices(bundle), encoding="utf-8")
    shutil.copytree(resources.FOLDER / "examples", bundle / "examples", ignore=shutil.ignore_patterns("__pycache__"))
    shutil.copytree(ROOT / "docs", bundle / "docs", ignore=shutil.ignore_patterns("*.py", "__pycache__"))
    shutil.copy(ROOT / "README.md", bundle)
    return bundle


def package_for_windows(work: Path) -> list[Path]:
    bundle = work / "dist" / "backlit"
    if not (bundle / "backlitw.exe").exists():
        raise SystemExit(f"{bundle} holds no Windows bundle. Build that first.")
    DIST.mkdir(exist_ok=True)
    shutil.make_archive(str(WINDOWS_ZIP.with_suffix("")), "zip", bundle.parent, bundle.name)
    return [WINDOWS_ZIP, build_setup(bundle, work / "backlit.ico", WINDOWS_SETUP)]


def package_for_unix(work: Path) -> list[Path]:
    bundle = work / "dist" / "backlit"
    DIST.mkdir(exist_ok=True)
    name = f"backlit-{VERSION}-{platform.system().lower()}-{platform.machine().lower()}"
    made = [Path(shutil.make_archive(str(DIST / name), "xztar", bundle.parent, bundle.name))]
    if shutil.which("dpkg-deb"):
        made.append(build_deb(bundle, work, DIST))
    return made


def report_sizes(made: list[Path]) -> None:
    for path in made:
        print(f"{path.relative_to(ROOT)}: {path.stat().st_size / 1e6:.1f} MB")
    if any(path.stat().st_size > MOST_BYTES for path in made):
        raise SystemExit(f"A download may be {MOST_BYTES // 1_000_000} MB at most. Trim it in installer/contents.py.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--bundle-only", action="store_true", help="stop after WORK/dist/backlit")
    parser.add_argument("--work", type=Path, default=WORK, help="the folder to build in (default: build)")
    options = parser.parse_args()
    work = options.work.absolute()
    build_bundle(work)
    if not options.bundle_only:
        report_sizes(package_for_windows(work) if sys.platform == "win32" else package_for_unix(work))


if __name__ == "__main__":
    main()
