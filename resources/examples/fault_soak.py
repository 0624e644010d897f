"""Watch a board for a while, and log and clear every fault.

    backlit run fault_soak.py SECONDS

It uses a simulated RTQ4554 and gives it a load dump, unless BACKLIT_DEVICE and BACKLIT_BUS name a real board.
"""

import os
import sys
from collections import Counter

import backlit

bus = os.environ.get("BACKLIT_BUS", "sim")
seconds = int(sys.argv[1]) if len(sys.argv) > 1 else 60
seen = Counter()

with backlit.connect(os.environ.get("BACKLIT_DEVICE", "rtq4554"), bus, virtual_time=bus == "sim") as chip:
    for second in range(seconds):
        if bus == "sim" and second == 5:
            chip.bench.play("load-dump")
        try:
            status = chip.clear_faults()
        except backlit.BusError as error:  # the next call identifies the part again by itself
            print(f"{second:5} s  no contact: {error.cause}")
            seen["no contact"] += 1
        else:
            seen.update(status.faults)
            if status.faults:
                print(f"{second:5} s  {status.findings[0].text}")
        chip.sleep(1)
print(f"Seen in {seconds} polls: {dict(seen) or 'nothing'}")
