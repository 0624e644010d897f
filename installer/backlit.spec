"""The PyInstaller description of the bundle, for every system. `./dev installer` runs it."""

import sys
from pathlib import Path

from PyInstaller.utils.hooks import collect_dynamic_libs, copy_metadata

ROOT = Path(SPECPATH).parent
sys.path.insert(0, str(ROOT))

from installer import contents  # noqa: E402
from installer.windows.properties import version_resource  # noqa: E402

analysis = Analysis(
    [str(ROOT / "installer" / "start.py")],
    pathex=[str(ROOT)],
    binaries=collect_dynamic_libs("libusb_package"),
    datas=contents.own_data() + copy_metadata("backlit", recursive=True),
    hiddenimports=contents.own_modules() + contents.dependency_modules() + contents.standard_modules(),
    excludes=contents.UNUSED_MODULES,
)
archive = PYZ(analysis.pure)
scripts = [script for script in analysis.scripts if script[0] not in contents.UNUSED_HOOKS]
files = [entry for entry in analysis.binaries + analysis.datas if contents.is_wanted(entry[0], entry[1])]


def program(name, description, console):
    properties = {}
    if sys.platform == "win32":
        properties = {
            "icon": str(Path(DISTPATH).parent / "backlit.ico"),
            "version": version_resource(name, description),
        }
    return EXE(archive, scripts, exclude_binaries=True, name=name, console=console, **properties)


programs = [program("backlit", "Backlit command line", console=True)]
if sys.platform == "win32":
    programs.append(program("backlitw", "Backlit", console=False))
COLLECT(*programs, files, name="backlit")
