"""Decode a million lines of each form on the command line, and a capture in the window.

python -m benchmarks.decode [FORM...]
"""

import os
import random
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from benchmarks.common import finish, in_demo_window, loop_gaps, percentile, report, resident_megabytes
from tests.rig.captures import FORMS

LINES = 1_000_000
BARE_LOOP = "import sys\nfor line in open(sys.argv[1]): line.split()"
STILL = {0x02: 0x0FFF, 0x04: 0x0AA3, 0x06: 0x0100, 0x08: 0x2AAA, 0x0E: 0, 0x10: 0, 0x12: 0, 0x14: 0x0010}
folder = Path(os.environ.get("BACKLIT_HOME") or tempfile.mkdtemp())
rng = random.Random(1)


def levels() -> list[int]:
    return [rng.getrandbits(16) for _ in range(200)]


def capture(form: str) -> Callable[[], str]:
    """Writes of a random brightness, status polls, and another device's traffic."""
    turn = [(0x2A, False, "12"), (0x2A, True, "00 00"), (0x50, False, "00 11")]
    return lambda: FORMS[form]([message for level in levels() for message in [(0x2A, False, f"00 {level:04x}"), *turn]])


def each(template: str) -> Callable[[], str]:
    return lambda: "".join(template.format(word=word, low=word & 0xFF, high=word >> 8) for word in levels())


def grid() -> str:
    words = STILL | {0x16: rng.getrandbits(16), 0x18: rng.getrandbits(16)}
    rows = (" ".join(f"{words.get(start + n, 0):04x}" for n in range(8)) for start in range(0, 256, 8))
    header = "# i2cdump -y 1 0x2a w\n     0,8  1,9  2,a  3,b  4,c  5,d  6,e  7,f\n"
    return header + "".join(f"{index * 8:02x}: {row} \n" for index, row in enumerate(rows))


TRACED = "              sh-412     [001] .....   151.270000: "
SMBUS = "i2c-1 a=02a f=0000 c=0 WORD_DATA"
WRITERS: dict[str, Callable[[], str]] = {
    "list": lambda: "".join(f"{at:02X} {word:04X}\n" for at, word in STILL.items()),
    "named list": each("BRT_CONTROL = 0x{word:04X}\nLED_STATUS = 0x0000\n"),
    "regmap": each("00: {word:04x}\n01: XXXX\n12: 0000\n"),
    "grid": grid,
    "i2cset": each("i2cset -y 1 0x2a 0x00 0x{word:04x} w\n"),
    "i2cget": each("i2cget -y 1 0x2a 0x16 w\n0x{word:04x}\n"),
    "u-boot": each("=> i2c md 0x2a 0x16.1 2\n0016: {low:02x} {high:02x}    ..\n"),
    "c table": each("    {{ LP8866_BRT_CONTROL, 0x{word:04X} }},\n"),
    "c bytes": each("{{0x2A, 0x00, 0x{low:02X}, 0x{high:02X}}},\n"),
    "define": each("#define BRT_CONTROL_VALUE 0x{word:04X}\n"),
    "aardvark": each('<i2c_write addr="0x2A" count="3" radix="16">00 {low:02X} {high:02X}</i2c_write>\n'),
    "ftrace smbus": each(
        f"{TRACED}smbus_write: {SMBUS} l=2 [{{low:02x}}-{{high:02x}}]\n{TRACED}smbus_result: {SMBUS} wr res=0\n"
    ),
    "ftrace regmap": each(TRACED + "regmap_reg_write: 1-002a reg=0 val={word:x}\n"),
    **{form: capture(form) for form in FORMS if form not in ("old analyzer", "sigrok 8-bit")},
}


def write_file(form: str, lines: int) -> Path:
    path, written = folder / "capture.txt", 0
    with path.open("w") as stream:
        while written < lines:
            written += (text := WRITERS[form]()).count("\n")
            stream.write(text)
    return path


def run(*arguments: str | Path) -> tuple[float, float]:
    """Processor seconds, which others' load spoils less than the clock's, and the peak memory."""
    process = subprocess.Popen([sys.executable, *arguments], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    assert os.waitstatus_to_exitcode(status) in (0, 1)
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1e3


def measure_command(form: str) -> None:
    command = ("main.py", "decode", "-d", "lp8866s", "--json")
    half, _ = run(*command, write_file(form, LINES // 2))
    path = write_file(form, LINES)
    (bare, _), (seconds, megabytes) = run("-c", BARE_LOOP, path), run(*command, path)
    report(
        f"Decode, {form}: a million lines in {seconds:.1f} s ({seconds / bare:.0f} times a bare loop) and "
        f"{megabytes:.0f} MB, {seconds / half:.2f} times the time of half as many",
        "6 times or 5 s, 300 MB, linear",
        seconds <= max(5, 6 * bare) and megabytes < 300 and seconds / half < 2.4,
    )


async def measure_window(window) -> None:
    path = write_file("table", LINES)
    page, start = window.pages.open("Decode"), time.perf_counter()
    page.decode_path(path)
    gaps = await loop_gaps(lambda: page._decoded is not None)
    seconds, megabytes = time.perf_counter() - start, resident_megabytes()
    text = (
        f"Decode, table, in the window: {seconds:.1f} s and {megabytes:.0f} MB; 99 % of gaps under "
        f"{percentile(gaps, 0.99):.0f} ms, longest {max(gaps):.0f} ms"
    )
    report(text, "10 s, 300 MB", seconds < 10 and megabytes < 300)


for name in sys.argv[1:] or [*WRITERS, "window"]:
    if name == "window":
        in_demo_window("lp8866s", measure_window)
    else:
        measure_command(name)
finish()
