"""ngspice runs the netlist of `design --spice`, whose own loop finds the duty cycle, and judges the figures."""

import random
import re
import shutil
import subprocess
from pathlib import Path

import pytest

from backlit.export.spice import spice_netlist
from devices.description.catalog import load_chip
from devices.design.parts_list import parts_list
from devices.design.results import design_values
from devices.design.suggest.outcome import Design
from devices.design.suggest.search import suggest
from devices.physics.effective import Setup
from tests.rig.designs import panel, whole

pytestmark = pytest.mark.skipif(not shutil.which("ngspice"), reason="needs ngspice")

BOARDS = [
    (chip, topology, load)
    for chip in ("rtq4554", "lp8866s", "mpq3364", "mpq3386")
    for topology in ("boost", "sepic")
    for load in ("light", "heavy")
    if (chip, topology) != ("mpq3386", "sepic")
]
WORST_ANYWHERE = ("ripple_current", "switch_rms", "input_capacitor_rms", "output_capacitor_rms", "output_ripple")


def simulate(netlist):
    Path("stage.cir").write_text(netlist)
    run = subprocess.run(["ngspice", "-b", "stage.cir"], capture_output=True, text=True, check=True)
    return {name: float(value) for name, value in re.findall(r"^(\w+) *= +(\S+)", run.stdout, re.MULTILINE)}


def seeded_design(name, topology, load):
    chip = load_chip(name)
    rng = random.Random(f"{name} {topology} {load}")
    for _ in range(50):
        wanted = panel(
            "E96",
            {"topology": topology},
            strings=2 if load == "light" else chip.spec.outputs,
            leds_per_string=rng.randint(7, 11) if topology == "boost" else rng.randint(3, 6),
            current=chip.constants["current_max"] * (rng.uniform(0.2, 0.3) if load == "light" else rng.uniform(0.7, 1)),
            vin_min=rng.choice([6, 8, 9]),
            vin_max=rng.choice([16, 18]),
        )
        if isinstance(design := suggest(chip, wanted), Design):
            return design.setup
    raise AssertionError("no design")


@pytest.mark.parametrize(("name", "topology", "load"), BOARDS)
def test_the_figures_agree_and_no_rating_is_below_its_stress(name, topology, load):
    setup = seeded_design(name, topology, load)
    ours = design_values(setup)
    low, high = setup.board["vin_min"], setup.board["vin_max"]
    runs = [simulate(spice_netlist(setup, supply)) for supply in (low, (low + high) / 2, high)]
    for run in runs:  # the loop has settled
        assert run["output"] == pytest.approx(ours["vout"], rel=0.005)
        assert run["diode_mean"] == pytest.approx(ours["total_current"], rel=0.04)
    worst = {key: max(run[key] for run in runs) for key in runs[0]}
    for key in ("duty", "peak_current", "input_current"):
        assert ours[key] == pytest.approx(worst[key], rel=0.05), key
    for key in (*WORST_ANYWHERE, *(["coupling_capacitor_rms"] if topology == "sepic" else [])):
        assert ours[key] == pytest.approx(worst[key], rel=0.15), key
    items = {item.key: item for item in parts_list(setup)}
    currents = {
        "inductor": "inductor_peak",
        "input_fet": "inductor_peak",
        "switch_fet": "peak_current",
        "diode": "diode_mean",
        "c_in": "input_capacitor_rms",
        "c_out": "output_capacitor_rms",
        "c_coupling": "coupling_capacitor_rms",
    }
    for key in currents.keys() & items.keys():
        assert items[key].current >= worst[currents[key]], key
    if "switch_fet" in items:
        assert items["switch_fet"].voltage >= worst["switch_peak_voltage"]
    assert items["diode"].voltage >= max(run["output"] - run["diode_lowest_anode"] for run in runs)
    if "r_sense" in items:
        assert items["r_sense"].power >= worst["switch_rms"] ** 2 * setup.board["r_sense"]


@pytest.mark.parametrize("load", ["light", "heavy"])
def test_the_result_does_not_come_from_the_start_that_backlit_gives(load):
    netlist = spice_netlist(seeded_design("rtq4554", "sepic", load))
    misled = re.sub(r"(Cintegral .* ic=)(\S+)", lambda found: f"{found[1]}{float(found[2]) * 0.8}", netlist)
    assert misled != netlist
    assert simulate(misled)["duty"] == pytest.approx(simulate(netlist)["duty"], rel=0.02)


@pytest.mark.parametrize("topology", ["boost", "sepic"])
def test_the_capacitors_keep_their_margin_through_a_crank_and_a_dump_with_the_least_inductance(topology):
    setup = whole("lp8866s", topology=topology, r_iset="62k", vin_crank=5, vin_load_dump=24)
    items = {item.key: item for item in parts_list(setup)}
    built = Setup(setup.chip, setup.codes, setup.board.changed({"inductor": 0.8 * 22e-6}))
    runs = [simulate(spice_netlist(built, supply)) for supply in (5, 16, 24)]
    for key, place in (("c_in", "input"), ("c_out", "output"), ("c_coupling", "coupling")):
        if key in items:
            assert 1.25 <= items[key].current / max(run[f"{place}_capacitor_rms"] for run in runs) <= 1.5, key
