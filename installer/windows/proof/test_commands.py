"""The installed command line."""

import ctypes
import subprocess
import zipfile
from contextlib import contextmanager
from pathlib import Path

import pytest

from backlit.version import VERSION
from installer.places import WINDOWS_ZIP
from installer.smoke import smoke_test
from installer.windows.proof import console
from installer.windows.proof.app import BOARD, COMMAND, DATA, FOLDER, PROFILE, backlit


def test_commands_scripts_and_every_page():
    assert smoke_test(COMMAND) == "window on windows"


def test_the_portable_zip_runs_from_any_folder():
    with zipfile.ZipFile(WINDOWS_ZIP) as archive:
        archive.extractall()
    program = Path("backlit/backlit.exe").absolute()
    assert backlit("--version", program=program).stdout == f"backlit {VERSION}\n"
    assert "512 ms" in backlit("get", "SLOPE_SEL", *BOARD, program=program).stdout


def test_an_example_script_runs():
    backlit("run", FOLDER / "examples" / "brightness_sweep.py", "яркость 1.csv")
    assert len(Path("яркость 1.csv").read_text().splitlines()) == 22


def test_ohms_and_micros_reach_a_pipe():
    report = backlit("export", FOLDER / "_internal/resources/profiles/rtq4554-boost.toml", "--format", "html").stdout
    assert "20.8 kΩ" in report and "22 µH" in report


def test_ohms_and_micros_reach_a_console():
    Path("parts.py").write_text('import sys\nprint("20.8 kΩ")\nprint("22 µH", file=sys.stderr)', encoding="utf-8")
    assert console.shown_by(COMMAND, "run", "parts.py").split() == ["20.8", "kΩ", "22", "µH"]


def test_a_dump_that_the_prompt_redirects_reads_back():
    backlit("set", "SLOPE_SEL=256ms", *BOARD)
    subprocess.run(f'{subprocess.list2cmdline([COMMAND, "dump", *BOARD])} > "дамп 1.txt"', shell=True, check=True)
    assert "256 ms" in backlit("decode", "дамп 1.txt", "-d", "rtq4554").stdout


def test_a_reader_that_leaves_early_is_no_crash(start):
    watch = start(COMMAND, "watch", *BOARD, stdout=subprocess.PIPE, stderr=subprocess.PIPE)
    assert watch.stdout.readline()
    watch.stdout.close()
    assert watch.wait(60) == 1
    assert watch.stderr.read() == b""
    assert not (DATA / "errors.log").exists()


@contextmanager
def open_in_excel(name):
    """Excel opens a file to read and write, and lets others only read."""
    read_and_write = 0xC0000000
    share_read = 1
    existing = 3
    handle = ctypes.windll.kernel32.CreateFileW(name, read_and_write, share_read, None, existing, 0, None)
    assert handle != -1
    try:
        yield
    finally:
        ctypes.windll.kernel32.CloseHandle(handle)


@pytest.mark.parametrize(
    "command",
    [
        ("export", PROFILE, "--format", "csv", "-o", "таблица.csv"),
        ("watch", *BOARD, "--count", "2", "--csv", "таблица.csv"),
    ],
    ids=["export", "recording"],
)
def test_a_file_that_excel_holds_is_kept_and_the_cause_named(command):
    backlit(*command)
    before = Path("таблица.csv").read_bytes()
    with open_in_excel("таблица.csv"):
        refusal = backlit(*command, status=2).stderr
    assert "таблица.csv" in refusal and "Excel" in refusal
    assert Path("таблица.csv").read_bytes() == before and not list(Path().glob("*.tmp"))


def test_a_file_that_excel_holds_can_be_read():
    Path("таблица.csv").write_text("address,value\n0x40,0x0090\n")
    with open_in_excel("таблица.csv"):
        assert "256 ms" in backlit("decode", "таблица.csv", "-d", "rtq4554").stdout


@pytest.mark.parametrize(
    ("bus", "missing"),
    [
        ("ftdi://ftdi:232h/1", "No such FTDI adapter"),
        ("mcp2221:", "No MCP2221A was found"),
        ("serial:COM250?bus=1", "COM250"),
        ("/dev/i2c-1", "needs Linux"),
    ],
    ids=["ftdi", "mcp2221", "serial", "linux"],
)
def test_a_transport_loads_and_says_what_is_missing(bus, missing):
    assert missing in backlit("dump", "-d", "rtq4554", "-b", bus, status=3).stderr


def test_the_doctor_finds_the_usb_libraries_and_misses_ftdis_driver():
    report = backlit("doctor").stdout
    assert all(words in report for words in ("libusb: found", "hidapi: found", "D2XX: not installed")), report
    assert "does not load" not in report + backlit("buses").stdout
