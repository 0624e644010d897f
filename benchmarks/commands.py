"""Whole commands on a Linux bus, against a Python that only imports what any such tool needs, and against i2cdump."""

import os
import shutil
import struct
import subprocess
import sys
import time
from pathlib import Path
from statistics import median

from benchmarks.common import finish, report
from tests.rig.bench import ROOT, new_board

RUNS = 15
home = Path(os.environ["BACKLIT_HOME"])
node = home / "i2c-0"
library = home / "stand-in.so"
subprocess.run(["gcc", "-O", "-shared", "-fPIC", "-o", library, Path(__file__).with_name("i2c_stand_in.c")], check=True)
words = new_board("rtq4554").registers.words
node.write_bytes(struct.pack("<768H", *(words.get(address, 0) for address in range(768))))
environment = os.environ | {"LD_PRELOAD": str(library), "STAND_IN": str(node), "PYTHONPATH": str(ROOT)}
environment.pop("PYTHONDONTWRITEBYTECODE", None)  # installed code has its bytecode cached, as the baseline's has

backlit = [sys.executable, "-c", "import sys, main; sys.exit(main.main())"]  # what the installed script does
i2cdump = shutil.which("i2cdump", path=f"{os.environ['PATH']}:/usr/sbin") or sys.exit("It needs i2c-tools.")
target = ["-d", "rtq4554", "-b", str(node)]
jobs = {
    "bare": [[sys.executable, "-c", "import smbus2, tomllib, json, argparse"]],
    "i2cdump": [[i2cdump, "-y", "0", page, "w"] for page in ("0x2c", "0x2d", "0x2e")],
    **{name: [[*backlit, *name.split(), *target]] for name in ("get SLOPE_SEL", "set SLOPE_SEL=1ms", "dump", "faults")},
}


def seconds(commands: list[list[str]]) -> float:
    start = time.perf_counter()
    for command in commands:
        subprocess.run(command, env=environment, stdout=subprocess.DEVNULL, check=True)
    return time.perf_counter() - start


runs = [[seconds(commands) for commands in jobs.values()] for _ in range(RUNS + 1)][1:]  # the first warms the caches
times = dict(zip(jobs, map(median, zip(*runs, strict=True)), strict=True))
bare = times.pop("bare")
dumps = times.pop("i2cdump")
report(f"Commands: bare Python {bare * 1e3:.0f} ms, three i2cdumps {dumps * 1e3:.0f} ms")
for name, taken in times.items():
    text = f"Commands: {name} {taken * 1e3:.0f} ms, {taken / bare:.2f} times bare, {taken / dumps:.2f} times i2cdump"
    report(text, "3 times bare at most", taken / bare <= 3)
finish()
