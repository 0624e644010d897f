"""Decode captures of a million rows, on the command line and in the window."""

import os
import random
import subprocess
import sys
import time
from pathlib import Path

from benchmarks.common import finish, in_demo_window, loop_gaps, percentile, report, resident_megabytes
from tests.rig.captures import FORMS

ROWS = 1_000_000
folder, rng = Path(os.environ["BACKLIT_HOME"]), random.Random(1)


def write_capture(form: str, rows: int) -> Path:
    """Brightness writes, status polls and another device's traffic."""
    path, written = folder / f"{form}-{rows}.txt", 0
    with path.open("w") as stream:
        while written < rows:
            turn = [(0x2C, False, "54"), (0x2C, True, "00 00"), (0x50, False, "00 11")]
            messages = [
                message for _ in range(200) for message in [(0x2C, False, f"28 {rng.getrandbits(16):04x}"), *turn]
            ]
            text = FORMS[form](messages)
            text = text.partition("\n")[2] if written and form != "sigrok" else text
            written += text.count("\n")
            stream.write(text)
    return path


def run_command(path: Path) -> tuple[float, float]:
    start = time.perf_counter()
    process = subprocess.Popen(
        [sys.executable, "main.py", "decode", path, "-d", "rtq4554", "--json"], stdout=subprocess.DEVNULL
    )
    _, status, usage = os.wait4(process.pid, 0)
    assert status == 0
    return time.perf_counter() - start, usage.ru_maxrss / 1e3


for form in ("table", "analyzer", "sigrok"):
    (half, _), (seconds, megabytes) = (
        run_command(write_capture(form, ROWS // 2)),
        run_command(write_capture(form, ROWS)),
    )
    text = (
        f"Decode, {form}: a million rows in {seconds:.1f} s and {megabytes:.0f} MB, {seconds / half:.2f} times "
        "the time of half as many"
    )
    report(text, "10 s, 300 MB, linear", seconds < 10 and megabytes < 300 and seconds / half < 2.4)


async def measure(window) -> None:
    page, start = window.pages.open("Decode"), time.perf_counter()
    page.decode_path(folder / f"table-{ROWS}.txt")
    gaps = await loop_gaps(lambda: page._decoded is not None)
    seconds, megabytes = time.perf_counter() - start, resident_megabytes()
    text = (
        f"Decode, table, in the window: {seconds:.1f} s and {megabytes:.0f} MB; 99 % of gaps under "
        f"{percentile(gaps, 0.99):.0f} ms, longest {max(gaps):.0f} ms"
    )
    report(text, "10 s, 300 MB", seconds < 10 and megabytes < 300)


in_demo_window("rtq4554", measure)
finish()
