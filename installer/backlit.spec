"""The PyInstaller description of the bundle, for every system. `./dev installer` runs it."""

import re
import sys
from importlib.util import find_spec
from pathlib import Path

from PyInstaller.utils.hooks import collect_dynamic_libs, copy_metadata

ROOT = Path(SPECPATH).parent
PACKAGES = ("backlit", "cli", "devices", "gui", "resources", "support", "transports")
REPORTED = ("backlit", "PySide6-Essentials", "pyqtgraph", "qasync", "numpy", "pyftdi", "libusb-package")
UNUSED_MODULES = [
    *("tkinter", "turtle", "turtledemo", "idlelib", "test", "lib2to3", "ensurepip", "venv", "distutils", "pydoc_data"),
    *(
        "antigravity",
        "this",
        "curses",
        "_curses",
        "_curses_panel",
        "readline",
        "dbm",
        "_dbm",
        "_gdbm",
        "nis",
        "_tkinter",
    ),
    *(
        "setuptools",
        "pkg_resources",
        "pytest",
        "_pytest",
        "hypothesis",
        "mypy",
        "pyqtgraph.examples",
        "pyqtgraph.opengl",
    ),
    *(f"PySide6.Qt{name}" for name in ("Network", "Qml", "Quick", "DBus", "Sql", "Xml", "UiTools", "PrintSupport")),
]
UNUSED_FILES = re.compile(
    r"translations/|Qt6?(Qml|Quick|Network|Pdf|VirtualKeyboard|EglF[Ss]|WlShell)|opengl32sw|direct_url\.json|/RECORD$"
    r"|plugins/(egldevice|generic|tls|networkinf|xcbgl|wayland-graphics|platformthemes/libqgtk|imageformats/(?!(lib)?q(svg|ico)))"
    r"|plugins/platforms/libq(eglfs|linuxfb|minimal|vk|vnc)|lib(wl|qt|ivi|fullscreen)-shell|pyqtgraph/(examples|icons/peegee)|PIL/_(avif|imagingtk|imagingcms|webp)"
    r"|lib(avif|lcms2|webp|sharpyuv)"
)
# From the build machine come only Python's own libraries and the X helpers that desktops often lack. Graphics, font
# and desktop libraries must match the user's system, so they are dependencies instead.
FROM_THE_SYSTEM = re.compile(
    r"lib(python|ffi|ssl|crypto|bz2|lzma|sqlite3|xcb-(cursor|icccm|image|keysyms|render-util|util))"
)


def is_wanted(name, source):
    is_system_library = sys.platform == "linux" and re.match(r"(/usr)?/lib(64|/[\w-]+-linux-gnu)?/lib[^/]*$", source)
    return not UNUSED_FILES.search(name.replace("\\", "/")) and (not is_system_library or FROM_THE_SYSTEM.match(name))


# Pages and transports are imported by name, and a user's script may want any of the standard library.
modules = [
    ".".join(path.relative_to(ROOT).with_suffix("").parts)
    for package in PACKAGES
    for path in (ROOT / package).rglob("*.py")
]
modules = [name.removesuffix(".__init__") for name in modules if ".examples." not in name]
modules += [
    name
    for name in sys.stdlib_module_names
    if not name.startswith("_") and name not in UNUSED_MODULES and find_spec(name)
]
data = [(str(ROOT / "devices" / "descriptors"), "devices/descriptors")]
data += [(str(path), f"resources/{path.parent.name}") for path in (ROOT / "resources").glob("[a-z]*/*.*")]
data += [entry for name in (*REPORTED, *["smbus2"] * (sys.platform == "linux")) for entry in copy_metadata(name)]

analysis = Analysis(
    [str(ROOT / "main.py")],
    pathex=[str(ROOT)],
    binaries=collect_dynamic_libs("libusb_package"),
    datas=data,
    hiddenimports=modules,
    excludes=UNUSED_MODULES,
)
binaries, datas = (
    [entry for entry in table if is_wanted(entry[0], entry[1])] for table in (analysis.binaries, analysis.datas)
)
archive, icon = PYZ(analysis.pure), str(ROOT / "build" / "backlit.ico") if sys.platform == "win32" else None
programs = [EXE(archive, analysis.scripts, exclude_binaries=True, name="backlit", console=True, icon=icon)]
if sys.platform == "win32":
    programs.append(EXE(archive, analysis.scripts, exclude_binaries=True, name="backlitw", console=False, icon=icon))
COLLECT(*programs, binaries, datas, name="backlit")
