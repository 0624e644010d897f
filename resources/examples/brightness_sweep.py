"""Sweep the brightness, and record what the chip drives.

    backlit run brightness_sweep.py sweep.csv

It uses a simulated RTQ4554, unless BACKLIT_BUS names a real bus.
"""

import csv
import os
import sys
from pathlib import Path

import backlit

bus = os.environ.get("BACKLIT_BUS", "sim")
path = Path(sys.argv[1] if len(sys.argv) > 1 else "sweep.csv")

with backlit.connect("rtq4554", bus, virtual_time=bus == "sim") as chip, path.open("w", newline="") as stream:
    before = {name: chip.get(name).raw for name in ("BRT_MODE", "DP_BRT", "SLOPE_SEL")}
    rows = csv.writer(stream)
    rows.writerow(["brightness", "duty", "amplitude", "boost_code"])
    try:
        for percent in range(0, 101, 5):
            chip.set(BRT_MODE="register", SLOPE_SEL="0 ms", DP_BRT=f"{percent} %")
            chip.sleep(0.2)
            rows.writerow(
                [percent / 100, chip.get("LED_PWM_STAT").value, chip.get("ILED_STAT").value, chip.get("BST_STAT").raw]
            )
    finally:
        chip.set(before)
print(f"Wrote {path}")
