"""Gather the licence notices of everything that the bundle carries."""

import shutil
import subprocess
import sys
import sysconfig
from importlib import metadata
from pathlib import Path

from packaging.requirements import Requirement

import resources

_LICENCES = Path(__file__).with_name("licences")  # the LGPL asks for its text, which Qt's wheels lack
_HEADING = """\
Third-party software in Backlit

Qt, PySide6 and libusb are used under the GNU LGPL. They are separate, unmodified library files in the _internal
folder, which you may replace. Their sources are published by the Qt Project and the libusb project.
"""


def _runtime_packages(name: str, found: dict[str, metadata.Distribution]) -> dict[str, metadata.Distribution]:
    for requirement in map(Requirement, metadata.requires(name) or ()):
        if requirement.marker is None or requirement.marker.evaluate({"extra": ""}):
            package = metadata.distribution(requirement.name)
            if found.setdefault(package.name, package) is package:
                _runtime_packages(package.name, found)
    return found


def _package_notice(package: metadata.Distribution) -> str:
    about = package.metadata
    files = [
        file
        for file in package.files or ()
        if any(word in str(file).upper() for word in ("LICEN", "COPYING", "NOTICE"))
    ]
    texts = [
        Path(str(file.locate())).read_text("utf-8", "replace") for file in files if file.suffix not in (".py", ".pyc")
    ]
    named = [
        about.get("License-Expression") or about.get("License"),
        *(c for c in about.get_all("Classifier") or () if c.startswith("License")),
    ]
    return "\n\n".join([*filter(None, named), *texts])


def debian_package(library: str) -> str | None:
    """The installed Debian package that provides a shared library."""
    found = subprocess.run(["dpkg-query", "-S", f"*-linux-gnu/{library}"], capture_output=True, text=True).stdout
    return found.partition(":")[0] or None


def _debian_notices(bundle: Path) -> dict[str, Path]:
    """For the libraries that came from the build machine. OpenSSL's notice refers to the Apache licence."""
    owners = {debian_package(path.name) for path in (bundle / "_internal").glob("lib*") if not path.is_symlink()}
    files = {name: Path("/usr/share/doc", name, "copyright") for name in sorted(filter(None, owners))}
    return files | {"Apache-2.0": Path("/usr/share/common-licenses/Apache-2.0")}


def notices(bundle: Path) -> str:
    packages = _runtime_packages("backlit", {"pyinstaller": metadata.distribution("pyinstaller")})
    sections = {f"{package.name} {package.version}": _package_notice(package) for package in packages.values()}
    files = {
        "Python": Path(sys.base_prefix if sys.platform == "win32" else sysconfig.get_path("stdlib"), "LICENSE.txt")
    }
    files |= {path.stem: path for path in sorted(_LICENCES.glob("*.txt"))}
    files |= {f"The font {path.stem}": path for path in sorted((resources.FOLDER / "fonts").glob("*.txt"))}
    if sys.platform == "linux" and shutil.which("dpkg-query"):
        files |= _debian_notices(bundle)
    sections |= {name: path.read_text("utf-8", "replace") for name, path in files.items() if path.exists()}
    return _HEADING + "".join(f"\n{'=' * 100}\n{name}\n{'=' * 100}\n{text}\n" for name, text in sections.items())
