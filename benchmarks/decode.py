"""Decode a long file of each form on the command line, and a capture in the window.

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
from typing import NamedTuple

from benchmarks.common import finish, in_demo_window, loop_gaps, percentile, report, resident_megabytes
from tests.rig.captures import FORMS

BARE_LOOP = "import sys\nfor line in open(sys.argv[1]): line.split()"
MOST_MEGABYTES = 300
LINEAR = 2.4
"""Twice the lines may take this many times as long."""
folder = Path(os.environ.get("BACKLIT_HOME") or tempfile.mkdtemp())
rng = random.Random(1)


class Case(NamedTuple):
    some_lines: Callable[[], str]
    lines: int = 100_000
    most_seconds: float = 4


def long_case(some_lines: Callable[[], str]) -> Case:
    return Case(some_lines, 1_000_000, 6)


def capture(form: str) -> Callable[[], str]:
    """Writes of a random brightness, status polls, and another device's traffic."""
    turn = [(0x2A, False, "12"), (0x2A, True, "00 00"), (0x50, False, "00 11")]

    def some_lines() -> str:
        writes = [(0x2A, False, f"00 {rng.getrandbits(16):04x}") for _ in range(200)]
        return FORMS[form]([message for write in writes for message in (write, *turn)])

    return some_lines


def each(*templates: str) -> Callable[[], str]:
    """Lines that hardly ever repeat."""

    def some_lines() -> str:
        word = rng.getrandbits(16)
        numbers = {"word": word, "low": word & 0xFF, "high": word >> 8, "count": rng.randrange(1000)}
        numbers |= {"at": rng.choice((0x00, 0x16, 0x18)), "time": rng.uniform(0, 9999), "long": rng.getrandbits(32)}
        return rng.choice(templates).format_map(numbers) + "\n"

    return some_lines


def grid() -> str:
    def cell(address: int) -> int:
        return rng.getrandbits(16) if address > 0x1F or address in (0x00, 0x16, 0x18) else 0

    rows = (f"{start:02x}: {' '.join(f'{cell(start + n):04x}' for n in range(8))} \n" for start in range(0, 256, 8))
    return "# i2cdump -y 1 0x2a w\n     0,8  1,9  2,a  3,b  4,c  5,d  6,e  7,f\n" + "".join(rows)


def with_first_line(first: str, some_lines: Callable[[], str]) -> Callable[[], str]:
    return lambda: first + "\n" + "".join(some_lines() for _ in range(1000))


TRACED = "              sh-412     [001] .....   {time:.6f}: "
SMBUS = "i2c-1 a=02a f=0000 c=0 WORD_DATA"
KERNEL_MESSAGES = (
    "pci 0000:00:{low:02x}.0: BAR {high} [mem 0x{long:08x}-0x{long:08x} 64bit pref]: assigned",
    "usb 1-{high}: New USB device found, idVendor={word:04x}, idProduct={word:04x}, bcdDevice= 1.00",
    "EXT4-fs (mmcblk0p{count}): mounted filesystem with ordered data mode. Quota mode: none.",
    'audit: type=1400 audit({long}.{count}:{low}): avc: denied {{ read }} for pid={word} comm="surfaceflinger"',
    "imx_sec_dsim_drv 32e10000.mipi_dsi: dsim_calc_pmsk: best_pll_out {long} kHz, retry {count}",
    "systemd[1]: Started Journal Service, after {count} ms and {low} tries.",
    "lp8866 1-002a: reg 0x{at:02x} = 0x{word:04x}",
)
PROSE = (
    "We tried board {count} again on the bench, with {low} V on the input, and it stayed dark for {word} ms.",
    "Sample {word} of lot {count} showed {low} flickers in {high} minutes, which is about what we saw before.",
    "The value 0x{word:04x} came up {count} times, though nobody knows which register it belongs to.",
)
CASES: dict[str, Case] = {
    "list": Case(each("{at:02X} {word:04X}")),
    "named list": Case(each("BRT_CONTROL = 0x{word:04X}", "PWM_INPUT_STATUS: {word:04X}h")),
    "columns": Case(with_first_line("Index,Address,Value", each("{count},0x{at:02X},0x{word:04X}"))),
    "grid": Case(grid),
    "i2cset": Case(each("i2cset -y 1 0x2a 0x00 0x{word:04x} w")),
    "i2cget": Case(each("root@board:~# i2cget -y 1 0x2a 0x{at:02x} w\n0x{word:04x}")),
    "u-boot": Case(each("=> i2c md 0x2a 0x{at:02x}.1 2\n00{at:02x}: {low:02x} {high:02x}    ..")),
    "zephyr": Case(each("uart:~$ i2c read i2c1 0x2a 0x{at:02x} 2\n00000000: {low:02x} {high:02x}   |..  |")),
    "c table": Case(each("    {{ LP8866_BRT_CONTROL, 0x{word:04X} }},", "{{0x2A, 0x00, 0x{low:02X}, 0x{high:02X}}},")),
    "calls": Case(each("\tregmap_write(priv->map, LP8866_BRT_CONTROL, 0x{word:04x});  /* step {count} */")),
    "define": Case(each("#define BRT_CONTROL_VALUE 0x{word:04X}")),
    "aardvark": Case(each('<i2c_write addr="0x2A" count="3" radix="16">00 {low:02X} {high:02X}</i2c_write>')),
    "firmware log": Case(each("I ({long}) bl: step PWM_INPUT_STATUS=0x{word:04x} LED_STATUS=0x0000 vin={count}")),
    "kernel log": Case(each(*(f"[{{time:12.6f}}] {message}" for message in KERNEL_MESSAGES))),
    "prose": Case(with_first_line("12 0000", each(*PROSE))),
    "ftrace smbus": long_case(
        each(f"{TRACED}smbus_write: {SMBUS} l=2 [{{low:02x}}-{{high:02x}}]\n{TRACED}smbus_result: {SMBUS} wr res=0")
    ),
    "ftrace regmap": long_case(each(TRACED + "regmap_reg_write: 1-002a reg=0 val={word:x}")),
    **{form: long_case(capture(form)) for form in FORMS if form not in ("old analyzer", "sigrok 8-bit", "i2ctransfer")},
    "i2ctransfer": Case(capture("i2ctransfer")),
}


def write_file(form: str, lines: int) -> Path:
    path = folder / "capture.txt"
    written = 0
    with path.open("w") as stream:
        while written < lines:
            text = CASES[form].some_lines()
            written += text.count("\n")
            stream.write(text)
    return path


def run(*arguments: str | Path) -> tuple[float, float]:
    """Processor seconds, which others' load spoils less than the clock's, and the peak memory."""
    process = subprocess.Popen([sys.executable, *arguments], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    assert os.waitstatus_to_exitcode(status) in (0, 1)
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1e3


def measure_command(form: str) -> None:
    case = CASES[form]
    command = ("main.py", "decode", "-d", "lp8866s", "--json")
    for_half, _ = run(*command, write_file(form, case.lines // 2))
    path = write_file(form, case.lines)
    bare, _ = run("-c", BARE_LOOP, path)
    seconds, megabytes = run(*command, path)
    report(
        f"Decode, {form}: {case.lines:,} lines in {seconds:.1f} s ({seconds / bare:.0f} times a bare loop) and "
        f"{megabytes:.0f} MB, {seconds / for_half:.2f} times the time of half as many",
        f"{case.most_seconds} s, {MOST_MEGABYTES} MB, linear",
        seconds <= case.most_seconds and megabytes <= MOST_MEGABYTES and seconds / for_half < LINEAR,
    )


async def measure_window(window) -> None:
    path = write_file("table", CASES["table"].lines)
    page = window.pages.open("Decode")
    start = time.perf_counter()
    page.decode_path(path)
    gaps = await loop_gaps(lambda: page.result.chosen is not None)
    seconds = time.perf_counter() - start
    megabytes = resident_megabytes()
    text = (
        f"Decode, table, in the window: {seconds:.1f} s and {megabytes:.0f} MB; 99 % of gaps under "
        f"{percentile(gaps, 0.99):.0f} ms, longest {max(gaps):.0f} ms"
    )
    report(text, f"10 s, {MOST_MEGABYTES} MB", seconds < 10 and megabytes < MOST_MEGABYTES)


if __name__ == "__main__":
    for name in sys.argv[1:] or [*CASES, "window"]:
        if name == "window":
            in_demo_window("lp8866s", measure_window)
        else:
            measure_command(name)
    finish()
