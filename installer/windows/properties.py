"""What Windows shows under a program's Properties."""

import sys
from typing import Any

from packaging.version import Version

from backlit.version import VERSION

PUBLISHER = "The Backlit project"
FOUR_NUMBERS = (*Version(VERSION).release, 0, 0, 0)[:4]
_ENGLISH = 0x0409
_UNICODE = 1200


def version_resource(name: str, description: str) -> Any:
    assert sys.platform == "win32"  # PyInstaller's module loads nowhere else
    from PyInstaller.utils.win32 import versioninfo as resource

    texts = {
        "CompanyName": PUBLISHER,
        "FileDescription": description,
        "FileVersion": VERSION,
        "InternalName": name,
        "OriginalFilename": f"{name}.exe",
        "ProductName": "Backlit",
        "ProductVersion": VERSION,
    }
    table = resource.StringTable(f"{_ENGLISH:04X}{_UNICODE:04X}", [resource.StringStruct(*p) for p in texts.items()])
    return resource.VSVersionInfo(
        resource.FixedFileInfo(filevers=FOUR_NUMBERS, prodvers=FOUR_NUMBERS),
        [
            resource.StringFileInfo([table]),
            resource.VarFileInfo([resource.VarStruct("Translation", [_ENGLISH, _UNICODE])]),
        ],
    )
