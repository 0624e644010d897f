"""How long `suggest` takes over seeded panels: a design, or a refusal with its ways out."""

import random
import time
from statistics import median

from benchmarks.common import finish, report
from devices.description.catalog import all_chips
from devices.design.suggest.outcome import Refusal
from devices.design.suggest.relax import relaxations
from devices.design.suggest.requirements import Requirements
from devices.design.suggest.search import suggest
from devices.physics.board import Board

PANELS_A_CHIP = 30

rng = random.Random(1)
times: dict[str, list[float]] = {"Designs": [], "Refusals with their ways out": []}
for chip in all_chips()[0]:
    for _ in range(PANELS_A_CHIP):
        panel = {
            "strings": rng.randint(1, chip.spec.outputs + 2),
            "leds_per_string": rng.randint(2, 15),
            "led_vf": 3.1,
            "current": round(chip.constants["current_max"] * rng.uniform(0.15, 1.2), 3),
            "vin_min": rng.choice([6, 8, 9, 10.8]),
            "vin_max": rng.choice([13.2, 16, 18, 24]),
        }
        transients = rng.choice([{}, {"vin_crank": 4.5}, {"vin_crank": 6, "vin_load_dump": 35}])
        wanted = Requirements.parse(panel, Board.parse(transients))
        start = time.perf_counter()
        outcome = suggest(chip, wanted)
        if isinstance(outcome, Refusal):
            relaxations(outcome, wanted)
        kind = "Refusals with their ways out" if isinstance(outcome, Refusal) else "Designs"
        times[kind].append(time.perf_counter() - start)
for kind, seconds in times.items():
    figures = f"median {median(seconds):.2f} s, slowest {max(seconds):.2f} s of {len(seconds)}"
    report(f"{kind}: {figures}", "1 s", max(seconds) < 1)
finish()
