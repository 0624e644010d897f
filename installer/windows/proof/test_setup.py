"""The setup program: what it installs, upgrading, and uninstalling."""

import re
import subprocess
import winreg
from pathlib import Path

import pefile
import pytest

from backlit.version import VERSION
from installer.build import write_icon
from installer.places import WINDOWS_SETUP
from installer.windows.proof import desktop
from installer.windows.proof.app import (
    BOARD,
    COMMAND,
    DATA,
    FOLDER,
    PROFILE,
    START_MENU,
    WINDOW,
    backlit,
    files_in,
    install,
    uninstall,
)

_KEY = r"Software\Microsoft\Windows\CurrentVersion\Uninstall\Backlit"
_STILL_RUNNING = 32
# Wine has its own copies of libraries that a new Windows lacks, such as those of Visual C++.
_PART_OF_WINDOWS_10 = re.compile(
    r"(api-ms-win-.*|advapi32|authz|bcrypt|cabinet|cfgmgr32|comctl32|comdlg32|crypt32|d2d1|d3d9|d3d11|d3d12|dwmapi"
    r"|dwrite|dxgi|gdi32|hid|icuuc|imm32|iphlpapi|kernel32|mpr|msi|msvcrt|netapi32|ntdll|ole32|oleaut32|opengl32|rpcrt4"
    r"|setupapi|shell32|shlwapi|uiautomationcore|user32|userenv|uxtheme|version|winmm|ws2_32|wtsapi32)\.dll"
)


def listed_version():
    with winreg.OpenKey(winreg.HKEY_CURRENT_USER, _KEY) as key:
        return winreg.QueryValueEx(key, "DisplayVersion")[0]


def make_users_files():
    backlit("mtp", "program", PROFILE, "--yes", *BOARD)
    backlit("save", FOLDER / "examples" / "mine.toml", *BOARD)
    return {path: path.read_bytes() for path in (FOLDER / "examples" / "mine.toml", *DATA.rglob("*.*"))}


def test_it_is_listed_among_the_apps_and_in_the_start_menu():
    assert listed_version() == VERSION
    assert {link.stem for link in START_MENU.iterdir()} == {"Backlit", "Backlit demo", "Backlit command line"}
    # Read, not started: Wine's shortcuts lose the letters of a path that the code page lacks.
    demo = (START_MENU / "Backlit demo.lnk").read_bytes()
    assert b"backlitw.exe" in demo and "--demo".encode("utf-16-le") in demo
    notices = (FOLDER / "THIRD-PARTY-NOTICES.txt").read_text(encoding="utf-8")
    assert all(words in notices for words in ("PySide6", "GNU LESSER GENERAL PUBLIC", "PYTHON SOFTWARE FOUNDATION"))


@pytest.mark.parametrize("program", [COMMAND, WINDOW, WINDOWS_SETUP], ids=["backlit", "backlitw", "setup"])
def test_a_programs_properties_have_the_version_and_the_icon(program):
    with pefile.PE(program) as image:
        (table,) = (table for part in image.FileInfo[0] for table in getattr(part, "StringTable", ()))
        assert table.entries[b"ProductName"] == b"Backlit"
        assert table.entries[b"FileVersion"] == VERSION.encode()
    write_icon(Path("icon.ico"))
    largest_picture = Path("icon.ico").read_bytes().rpartition(b"\x89PNG")[2]
    assert largest_picture in program.read_bytes()


def test_it_needs_no_library_that_a_new_windows_lacks():
    programs = [path for path in FOLDER.rglob("*") if path.suffix in (".exe", ".dll", ".pyd")]
    needed = set()
    for path in programs:
        with pefile.PE(path, fast_load=True) as image:
            image.parse_data_directories(
                [pefile.DIRECTORY_ENTRY["IMAGE_DIRECTORY_ENTRY_IMPORT"]], import_dllnames_only=True
            )
            needed |= {entry.dll.decode().lower() for entry in getattr(image, "DIRECTORY_ENTRY_IMPORT", ())}
    assert "vcruntime140.dll" in needed
    foreign = needed - {path.name.lower() for path in programs}
    assert sorted(name for name in foreign if not _PART_OF_WINDOWS_10.fullmatch(name)) == []


def test_a_running_command_stops_a_silent_upgrade_and_uninstall(start):
    before = files_in(FOLDER)
    watch = start(COMMAND, "watch", *BOARD, stdout=subprocess.PIPE)
    watch.stdout.readline()
    assert install() == _STILL_RUNNING
    assert subprocess.call(f'"{FOLDER / "uninstall.exe"}" /S _?={FOLDER}', timeout=120) == _STILL_RUNNING
    assert watch.poll() is None and files_in(FOLDER) == before


def test_an_upgrade_waits_for_the_window_and_keeps_the_users_files(start):
    program = start(WINDOW, "--demo")
    window = desktop.window_saying("– Backlit", program.pid)
    users = make_users_files()
    before = files_in(FOLDER)
    (FOLDER / "_internal" / "of an earlier version.pyd").touch()

    setup = start(WINDOWS_SETUP)
    desktop.press_button(desktop.window_saying("needs no administrator", setup.pid), desktop.OK)
    message = desktop.window_saying("Backlit is running", setup.pid)
    desktop.screenshot("upgrade-while-running")
    desktop.close(window)
    assert program.wait(60) == 0
    users[DATA / "settings.json"] = (DATA / "settings.json").read_bytes()
    desktop.press_button(message, desktop.RETRY)
    desktop.window_saying("Start the demo", setup.pid)
    desktop.screenshot("upgrade-done")

    assert files_in(FOLDER) == before
    assert {path: path.read_bytes() for path in users} == users
    backlit("mtp", "verify", PROFILE, *BOARD)


def test_uninstalling_leaves_the_users_files_and_nothing_else():
    users = make_users_files()
    uninstall()
    assert {path: path.read_bytes() for path in users} == users
    assert sorted(FOLDER.rglob("*")) == [FOLDER / "examples", FOLDER / "examples" / "mine.toml"]
    with pytest.raises(FileNotFoundError):
        listed_version()
