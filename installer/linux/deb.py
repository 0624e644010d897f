"""Wrap the Linux bundle as a Debian package."""

import re
import shutil
import subprocess
from pathlib import Path

from packaging.version import Version

import resources
from backlit.system.display import BASE_LIBRARIES
from backlit.version import VERSION
from installer.notices import debian_package

_RELOAD_RULES = "#!/bin/sh\nset -e\nif command -v udevadm >/dev/null; then udevadm control --reload || true; fi\n"


def glibc_floor(files: list[Path]) -> str:
    """The oldest glibc that has every symbol version that the files ask for."""
    listed = subprocess.run(["readelf", "--version-info", "--wide", *files], capture_output=True, text=True).stdout
    listed = listed.replace("GLIBC_ABI_DT_RELR", "GLIBC_2.36")  # a format of relocations, named without its version
    versions = re.findall(r"Name: GLIBC_([\d.]+)\s+Flags", listed)
    return max(versions, key=Version)


def dependencies(bundle: Path) -> list[str]:
    """The packages of exactly those libraries that the bundle's files ask for and do not bring."""
    files = [path for path in bundle.rglob("*") if path.is_file() and (".so" in path.name or path.name == "backlit")]
    dynamic = subprocess.run(["readelf", "-d", *files], capture_output=True, text=True).stdout
    needed = set(re.findall(r"\(NEEDED\).*\[(.+)\]", dynamic)) | set(BASE_LIBRARIES)
    packages = {library: debian_package(library) for library in needed - {path.name for path in files}}
    if unknown := [library for library, package in packages.items() if package is None]:
        raise SystemExit(
            f"No installed package provides {', '.join(sorted(unknown))}. Install it, or trim what needs it."
        )
    others = {str(package) for package in packages.values()} - {"libc6"}
    return sorted([f"libc6 (>= {glibc_floor(files)})", *others])


def build_deb(bundle: Path, work: Path, dist: Path) -> Path:
    root = work / "deb"
    shutil.rmtree(root, ignore_errors=True)
    shutil.copytree(bundle, root / "usr/lib/backlit", symlinks=True)
    for source, folder in (
        (resources.FOLDER / "linux/backlit.desktop", "usr/share/applications"),
        (resources.FOLDER / "icons/backlit.svg", "usr/share/icons/hicolor/scalable/apps"),
        (resources.FOLDER / "linux/60-backlit.rules", "usr/lib/udev/rules.d"),
    ):
        (root / folder).mkdir(parents=True)
        shutil.copy(source, root / folder)
    for link, target in (
        ("usr/bin/backlit", "../lib/backlit/backlit"),
        ("usr/share/doc/backlit/copyright", "../../../lib/backlit/THIRD-PARTY-NOTICES.txt"),
    ):
        (root / link).parent.mkdir(parents=True)
        (root / link).symlink_to(target)
    architecture = subprocess.check_output(["dpkg", "--print-architecture"], text=True).strip()
    control = {
        "Package": "backlit",
        "Version": VERSION,
        "Architecture": architecture,
        "Maintainer": "The Backlit project",
        "Section": "electronics",
        "Priority": "optional",
        "Installed-Size": sum(path.lstat().st_size for path in root.rglob("*")) // 1024,
        "Depends": ", ".join(dependencies(bundle)),
        "Description": (
            "Bring up automotive display backlights\n Registers, faults, dimming and MTP of LED drivers over I2C."
        ),
    }
    (root / "DEBIAN").mkdir()
    (root / "DEBIAN/control").write_text("".join(f"{key}: {value}\n" for key, value in control.items()))
    for script in ("postinst", "postrm"):
        (root / "DEBIAN" / script).write_text(_RELOAD_RULES)
        (root / "DEBIAN" / script).chmod(0o755)
    package = dist / f"backlit_{VERSION}_{architecture}.deb"
    subprocess.run(["dpkg-deb", "--root-owner-group", "-Zxz", "--build", root, package], check=True)
    return package
