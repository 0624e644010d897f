"""Run the named benchmarks, or all of them. Each gets a process of its own."""

import os
import subprocess
import sys
import tempfile

NAMES = (
    "startup",
    "commands",
    "ftdi",
    "d2xx",
    "linux",
    "shell",
    "responsiveness",
    "polling",
    "slider",
    "suggest",
    "table",
    "timeline",
    "memory",
    "decode",
)

names = sys.argv[1:] or NAMES
if not set(names) <= set(NAMES):
    sys.exit(f"The benchmarks are: {' '.join(NAMES)}")
missed = False
for name in names:
    with tempfile.TemporaryDirectory() as home:
        missed |= bool(
            subprocess.call([sys.executable, "-m", f"benchmarks.{name}"], env=os.environ | {"BACKLIT_HOME": home})
        )
sys.exit(missed)
