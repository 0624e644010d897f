"""What is drawn is traced along its wires and net names, as a reader would, and held against the pin tables."""

import csv
import re
import subprocess
import sys
from collections import defaultdict
from itertools import combinations, pairwise
from pathlib import Path
from xml.etree import ElementTree

import pytest

from backlit.export.spice import spice_netlist
from backlit.figures.schematic.layout import sheet_of
from backlit.figures.schematic.sheet import Box
from devices.description.catalog import load_chip
from devices.design.parts_list import parts_list
from devices.design.wiring.build import circuit_of
from devices.physics.board import Board
from devices.physics.effective import Setup
from tests.rig.bench import DATA, EXAMPLES, write_profile
from tests.rig.designs import EVERY_CHIP, whole
from tests.rig.pin_tables import PINS, WIRING

VARIANTS = [
    {},
    {"topology": "sepic", "strings": 2, "input_fet": "n", "address_pin": "high", "dimming_input": "direct"},
    {"strings": 2, "outputs_per_string": 2, "r_fb3": "60.4k", "r_fb4": "82k", "c_comp": "1n", "dimming_input": "dc"},
    {"sync_pin": "clock", "sync_frequency": "400k", "r_mix": "36.5k", "osc_pin": "low", "dimming_input": "inverted"},
]


def traced(sheet):
    """For each end of a part and each pin, the set of ends and net names that it is joined to."""
    groups = defaultdict(set)

    def join(*things):
        merged = set(things).union(*(groups[one] for one in things))
        groups.update(dict.fromkeys(merged, merged))

    for line in sheet.lines:
        if line.ink == "wire":
            join(*line.points)
    for point, name in (*sheet.terminals.items(), *sheet.net_labels.items()):
        join(point, name)
    return {name: {one for one in groups[name] if isinstance(one, str)} for name in sheet.terminals.values()}


def connections(setup, pin):
    """In the words of the pin tables."""
    nets = traced(sheet_of(setup))
    joined = nets[f"U1.{pin}"]
    rails = {"GND": "ground", "VOUT": "output", "VIN": "supply", "VDD": "logic supply", "VIO": "level", "VCC": "level"}
    if found := {word for rail, word in rails.items() if rail in joined and rail != pin} | (
        {"ground"} if pin == "GND" and "GND" in joined else set()
    ):
        return found
    by_key = {
        "inductor": "switch node",
        "input_fet": "input gate",
        "r_gate": "switch gate",
        "c_fly": "flying capacitor",
    }
    by_key |= {"r_sense": "switch sense", "r_isense": "input sense", "r_uvlo1": "supply divider"}
    by_key |= dict.fromkeys(("r_fb1", "r_fb3", "r_ovp1"), "output divider") | {"r_comp": "capacitor to ground"}
    found = {"string"} if any(name.endswith(".cathode") for name in joined) else set()
    for part in circuit_of(setup).components:
        ends = [f"{part.designator}.{index}" for index in range(len(part.nets))]
        if joined.isdisjoint(ends):
            continue
        beyond = set().union(*(nets[end] for end in ends if end not in joined))
        if part.key in by_key and (part.key != "input_fet" or ends[2] in joined):
            return {by_key[part.key]}
        found |= {f"{part.symbol} to ground"} if "GND" in beyond else set()
        found |= {"pull-up"} if "VIO" in beyond else set()
    return found or {"host" if len(joined) > 1 else "none"}


@pytest.mark.parametrize("parts", VARIANTS)
@pytest.mark.parametrize("chip", PINS)
def test_each_pin_has_its_number_and_is_joined_as_the_datasheet_says(chip, parts):
    setup = whole(chip, **{"address_pin": "low"} | parts)
    [table] = PINS[chip].values()
    pad = str(len(table))  # where a datasheet numbers it
    drawn = {number: pin.name for pin in circuit_of(setup).pins for number in pin.number.split(", ")}
    assert {"EP" if number in ("pad", pad) else int(number): name for number, name in drawn.items()} == table
    for name in set(table.values()):
        allowed = WIRING[chip][name]
        if "level" in allowed:
            allowed = allowed | {"ground", "logic supply"}
        if name == "PWMO" and parts.get("dimming_input") == "direct":  # the datasheet's text does not say
            allowed = {"none"}
        assert connections(setup, name) <= allowed, name


def every_board():
    boards = [pytest.param(whole(c, **parts), id=f"{c}-{n}") for c in EVERY_CHIP for n, parts in enumerate(VARIANTS)]
    boards += [pytest.param(Setup.over_defaults(load_chip(chip), {}, Board()), id=chip) for chip in EVERY_CHIP]
    for path in sorted((DATA / "descriptors-v1").glob("*.toml")):
        setup = Setup.over_defaults(load_chip(str(path)), {}, whole(path.stem).board)
        boards.append(pytest.param(setup, id=f"v1-{path.stem}"))
    return boards


@pytest.mark.parametrize("setup", every_board())
class TestEveryDrawing:
    def test_it_joins_just_what_the_circuit_joins(self, setup):
        circuit = circuit_of(setup)
        nets = {f"{part.designator}.{n}": net for part in circuit.components for n, net in enumerate(part.nets)}
        nets |= {f"U1.{pin.name}": pin.net or pin.name for pin in circuit.pins}
        for index, net in enumerate(circuit.strings):
            nets |= {f"string{index}.cathode": net, f"string{index}.anode": "VOUT"}
        drawn = {end: joined & nets.keys() for end, joined in traced(sheet_of(setup)).items()}
        assert drawn == {end: {other for other in nets if nets[other] == nets[end]} for end in nets}

    def test_no_label_touches_another_or_a_line_or_the_edge(self, setup):
        def overlap(one, other):
            return (
                one.left < other.right and other.left < one.right and one.top < other.bottom and other.top < one.bottom
            )

        sheet = sheet_of(setup)
        texts = [text for text in sheet.texts if text.text]
        assert [(a.text, b.text) for a, b in combinations(texts, 2) if overlap(a.box, b.box)] == []
        strokes = [Box.around(ends, 0.1) for line in sheet.lines for ends in pairwise(line.points)]
        assert [text.text for text in texts if any(overlap(text.box, stroke) for stroke in strokes)] == []
        assert all(text.box.left >= 0 and text.box.right <= sheet.width for text in texts)

    def test_the_list_has_the_same_parts(self, setup):
        listed = {name for item in parts_list(setup) for name in item.designator.split(", ")}
        drawn = {end.partition(".")[0] for end in sheet_of(setup).terminals.values() if not end.startswith("string")}
        left_open = {part.designator for part in circuit_of(setup).components if part.standing == "open"}
        assert listed == drawn - left_open


def test_the_netlist_has_the_lists_designators_and_values():
    setup = whole("lp8866s", topology="sepic", inductor="10u", r_sense="33m")
    netlist = {line.split()[0]: line.split() for line in spice_netlist(setup).splitlines()}
    items = {item.key: item.designator for item in parts_list(setup)}
    for key, value in (("inductor", 10e-6), ("r_sense", 0.033), ("c_out", 43e-6), ("c_coupling", 10e-6)):
        assert {float(netlist[name][3]) for name in items[key].split(", ")} == {value}


def test_a_finding_marks_its_parts_and_a_missing_value_is_an_empty_place(backlit):
    write_profile("p.toml", "rtq4554", board='r_iset = "10k"')
    assert backlit("design p.toml --schematic s.svg --parts p.csv").status == 1
    picture = ElementTree.parse("s.svg").getroot()
    [mark] = picture.findall("{*}polygon")
    [label] = [text for text in picture.findall("{*}text") if text.text.endswith("10 kΩ")]
    box = Box.around(tuple(map(float, point.split(","))) for point in mark.get("points").split())
    assert box.left < float(label.get("x")) < box.right and box.top < float(label.get("y")) < box.bottom
    assert "?" in [text.text for text in picture.findall("{*}text")]
    rows = {row["key"]: row for row in csv.DictReader(Path("p.csv").read_text(encoding="utf-8-sig").splitlines())}
    assert "does not give it" in rows["inductor"]["remark"] and rows["r_sda"]["remark"] == "left to the designer"


def test_a_related_chips_pin_numbers_are_not_passed_off_as_its_own():
    texts = [text.text for text in sheet_of(whole("lp8864")).texts]
    assert not any(re.fullmatch(r"\d+", text) for text in texts) and any(
        "numbers are not known" in one for one in texts
    )


@pytest.mark.parametrize(
    ("words", "advice"),
    [
        ("p.toml --schematic s.svg --spice s.cir", "Give vin_min"),
        ("p.toml --schematic s.png", "End the name in .svg"),
        ("p.toml --spice p.toml", "would overwrite"),
        ("parts.csv --schematic s.svg", "needs a profile"),
        ("parts.csv -d lp8866s", "needs a profile"),
    ],
)
def test_what_cannot_be_written_is_refused_whole(backlit, words, advice):
    write_profile("p.toml", "rtq4554", board='r_iset = "21k"')
    Path("parts.csv").write_text("Ref,Part\nR1,21k\n")
    outcome = backlit(f"design {words}")
    assert (outcome.status, list(Path().glob("s.*"))) == (2, []) and advice in outcome.err


def test_schemdraw_is_loaded_only_for_a_drawing():
    script = "import sys, main\ntry: main.main()\nfinally: print('schemdraw' in sys.modules)"
    for words, is_loaded in (([], "False"), (["--schematic", "s.svg"], "True")):
        command = [sys.executable, "-c", script, "design", EXAMPLES / "lp8866s-boost.toml", *words]
        assert subprocess.run(command, capture_output=True, check=True).stdout.split()[-1].decode() == is_loaded


@pytest.mark.parametrize("outputs", [4, 8])
def test_a_child_with_other_outputs_is_drawn_with_its_own(outputs):
    Path("c.toml").write_text(f'format = 1\nextends = "mpq3386"\nid = "c"\noutputs = {outputs}\n')
    circuit = circuit_of(Setup(load_chip("c.toml"), {}, whole("mpq3386", strings=outputs).board))
    assert len(circuit.strings) == sum(pin.is_output for pin in circuit.pins) == outputs
