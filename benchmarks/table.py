"""How long a brightness table of 4096 steps takes to work out, with its findings and their remedies."""

import tempfile
import time
from dataclasses import replace
from pathlib import Path
from statistics import median

import backlit
from backlit.light.spec import Level, LightSpec
from backlit.light.table import load_measured, make_table
from benchmarks.common import finish, report
from devices.description.catalog import load_chip
from devices.physics.board import Board
from devices.physics.effective import Setup

CASES = {
    "at 152 Hz": {},
    "at 19.5 kHz, where most steps collapse": {"PWM_FREQ_SEL": 7},
    "in mixed mode with dither": {"PWM_FREQ_SEL": 5, "DIMMING_MODE": 1, "DITHER_SEL": 4},
}

with tempfile.TemporaryDirectory() as folder:
    sweep = Path(folder, "light.csv")
    with backlit.connect("rtq4554", "sim", virtual_time=True) as device:
        device.sweep(sweep)
    for name, codes in CASES.items():
        for spec in (LightSpec(4096), LightSpec(4096, highest=Level(800, "nits"), measured=sweep)):
            setup = Setup.over_defaults(load_chip("rtq4554"), {"BRT_MODE": 2, **codes}, Board())
            measured = load_measured(setup, spec)
            times = []
            for move in range(21):
                moved = replace(setup, codes={**setup.codes, "LED_CURRENT": 4095 - move})
                start = time.perf_counter()
                make_table(moved, spec, measured)
                times.append((time.perf_counter() - start) * 1e3)
            kind = "measured" if measured else "unmeasured"
            report(f"Table, {kind}, {name}: median {median(times):.1f} ms", "50 ms", median(times) < 50)
finish()
