"""What goes into the bundle, and what stays out."""

import pkgutil
import re
import sys
from collections.abc import Iterable, Iterator
from importlib import metadata
from importlib.machinery import PathFinder
from importlib.util import find_spec
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from installer.places import ROOT, read_project

# docs/python-api.md names those that a script might miss.
UNUSED_STANDARD = (
    *("tkinter", "_tkinter", "turtle", "turtledemo", "idlelib", "curses", "_curses", "_curses_panel", "readline"),
    *("test", "lib2to3", "ensurepip", "venv", "distutils", "pydoc_data", "antigravity", "this", "_dbm", "_gdbm", "nis"),
)
UNUSED_MODULES = [
    *UNUSED_STANDARD,
    *("setuptools", "pkg_resources", "pytest", "_pytest", "hypothesis", "mypy"),
    *("pyqtgraph.examples", "pyqtgraph.opengl"),
    *(f"PySide6.Qt{name}" for name in ("Network", "Qml", "Quick", "DBus", "Sql", "Xml", "UiTools", "PrintSupport")),
]
# Qt's hook would load Qt for every command, and pass its plug-in path on to children. PySide6 finds them by itself.
UNUSED_HOOKS = ("pyi_rth_pyside6",)
_UNUSED_FILES = re.compile(
    r"translations/|Qt6?(Qml|Quick|Network|Pdf|VirtualKeyboard|EglF[Ss]|WlShell)|opengl32sw|direct_url\.json|/RECORD$"
    r"|plugins/(egldevice|generic|tls|networkinf|xcbgl|wayland-graphics|platformthemes/libqgtk)"
    r"|plugins/imageformats/(?!(lib)?q(svg|ico))|plugins/platforms/(lib)?q(eglfs|linuxfb|minimal|vk|vnc|direct2d)"
    r"|lib(wl|qt|ivi|fullscreen)-shell|pyqtgraph/(examples|icons/peegee)"
    r"|PIL/_(avif|imagingtk|imagingcms|webp)|lib(avif|lcms2|webp|sharpyuv)"
)
_LINUX_LIBRARY = re.compile(r"(/usr)?/lib(64|/[\w-]+-linux-gnu)?/lib[^/]*$")
# From the build machine come only Python's own libraries and the X helpers that desktops often lack. Graphics, font
# and desktop libraries must match the user's system, so they are dependencies instead.
_FROM_LINUX = re.compile(
    r"lib(python|ffi|ssl|crypto|bz2|lzma|sqlite3|xcb-(cursor|icccm|image|keysyms|render-util|util))"
)


def is_wanted(name: str, source: str) -> bool:
    if _UNUSED_FILES.search(name.replace("\\", "/")):
        return False
    if sys.platform == "linux" and _LINUX_LIBRARY.match(source):
        return bool(_FROM_LINUX.match(name))
    return True


def own_modules() -> list[str]:
    """All of them, since commands, pages and transports are imported by name."""
    packages = [pattern.rstrip("*") for pattern in read_project()["tool"]["setuptools"]["packages"]["find"]["include"]]
    return [name for package in packages for name in _with_submodules(package, [str(ROOT / package)])]


def own_data() -> list[tuple[str, str]]:
    """Each file that the wheel carries too, with its folder in the bundle."""
    patterns = read_project()["tool"]["setuptools"]["package-data"].items()
    found = (path for package, globs in patterns for glob in globs for path in (ROOT / package).glob(glob))
    return [(str(path), str(path.parent.relative_to(ROOT))) for path in found if path.is_file()]


def dependency_modules() -> list[str]:
    """Each dependency's top modules, since some, such as hidapi's, are imported by name too."""
    required = {canonicalize_name(Requirement(line).name) for line in read_project()["project"]["dependencies"]}
    providers = metadata.packages_distributions().items()
    names = (name for name, packages in providers if required.intersection(map(canonicalize_name, packages)))
    return [name for name in names if name.isidentifier() and not name.startswith("_") and PathFinder.find_spec(name)]


def standard_modules() -> list[str]:
    """A user's script may want any of the standard library."""
    found = filter(None, map(find_spec, sorted(sys.stdlib_module_names.difference(UNUSED_STANDARD))))
    return [name for spec in found for name in _with_submodules(spec.name, spec.submodule_search_locations or ())]


def _with_submodules(name: str, folders: Iterable[str]) -> Iterator[str]:
    """Nothing is imported, since some modules act when they are, or load on one system only."""
    yield name
    for folder in folders:
        for module in pkgutil.iter_modules([folder]):
            if module.name not in ("__main__", "test", "tests"):
                inner = [str(Path(folder, module.name))] if module.ispkg else []
                yield from _with_submodules(f"{name}.{module.name}", inner)
