"""TI's siblings of the LP8866S, ordering names, and the marks for what is assumed or unknown."""

from pathlib import Path

import pytest

from devices.description.catalog import BUILT_IN, all_chips, chips_that_clear_on_read, load_chip
from support.errors import InputError
from tests.rig.bench import new_board


@pytest.mark.parametrize(
    ("name", "outputs", "current", "addresses", "rating_is_assumed"),
    [
        ("lp8866", 6, 0.200, (0x2A, 0x2B), True),
        ("lp8864", 4, 0.200, (0x3A, 0x3B), False),
        ("lp8864s", 4, 0.150, (0x3A, 0x3B), True),
    ],
)
def test_a_sibling_has_its_own_facts_and_marks_the_borrowed_ones(name, outputs, current, addresses, rating_is_assumed):
    chip = load_chip(name)
    parent = load_chip("lp8866s")
    assert chip.spec.outputs == outputs
    assert chip.constants["current_max"] == current
    assert chip.bus.addresses == addresses
    assert sorted(fault.string for fault in chip.faults.values() if fault.string) == list(range(1, outputs + 1))
    assert [(at, r.reset) for at, r in chip.registers.items()] == [(at, r.reset) for at, r in parent.registers.items()]
    assert chip.is_assumed("current_max") == rating_is_assumed
    assert all(chip.is_assumed(constant) for constant in parent.constants if constant != "current_max")
    assert chip.is_assumed("addresses") == (outputs == 4)


@pytest.mark.parametrize("name", ["lp8864", "lp8864s"])
def test_the_four_output_parts_show_their_string_code_as_assumed(backlit, name):
    Path("d.txt").write_text("1E 521C\n")
    shown = backlit(f"decode d.txt -d {name}").out
    assert "LED_SET: 2 strings (assumed)" in shown and "address 0x3A (assumed)" in shown


@pytest.mark.parametrize(("name", "write"), [("lp8866", "2A 00 00 80"), ("lp8864", "3A 00 00 80")])
def test_a_sibling_runs_on_the_simulator(backlit, wire, name, write):
    assert backlit(f"faults -d {name} -b sim --json").json["faults"] == []
    backlit(f"set DISPLAY_BRT=32768 -d {name} -b sim")
    assert wire.writes == [write]


@pytest.mark.parametrize(
    ("typed", "name"),
    [
        ("LP8866S-Q1", "lp8866s"),
        ("LP8866SQDCPRQ1", "lp8866s"),
        ("lp8866s q1", "lp8866s"),
        ("LP8866-Q1", "lp8866"),
        ("LP8866QDCPRQ1", "lp8866"),
        ("LP8864S-Q1", "lp8864s"),
        ("LP8864Q1", "lp8864"),
        ("RTQ4554-QT", "rtq4554"),
        ("RTQ4554N-QTA", "rtq4554"),
        ("MPQ3364GRE-AEC1-Z", "mpq3364"),
        ("MPQ3386DR-AEC1-LF-Z", "mpq3386"),
    ],
)
def test_an_ordering_name_means_its_chip(typed, name):
    assert load_chip(typed) is load_chip(name)


@pytest.mark.parametrize("typed", ["LP8863-Q1", "LP8866A-Q1", "LP88660", "lp8866-s", "MPQ3364A"])
def test_a_name_that_may_be_another_chips_is_refused(typed):
    with pytest.raises(InputError, match="no chip"):
        load_chip(typed)


def test_a_profile_may_give_the_ordering_name(backlit):
    Path("p.toml").write_text('format = 1\nchip = "LP8866S-Q1"\n[fields]\nBRT_MODE = "register"\n')
    assert backlit("apply p.toml -d lp8866s -b sim").status == 0
    assert backlit("apply p.toml -d lp8866-q1 -b sim").status == 2


@pytest.mark.parametrize("file", ["lp8864.toml", "mine.toml"])
def test_a_users_own_descriptor_of_a_sibling_goes_on_working(home, file):
    (home / "devices").mkdir(parents=True)
    (home / "devices" / file).write_text('format = 1\nextends = "lp8866s"\nid = "lp8864"\nname = "Mine"\n')
    chips, broken = all_chips()
    assert load_chip("lp8864").name == "Mine"
    assert load_chip("lp8864s").spec.outputs == 4
    assert broken == []
    assert [chip.name for chip in chips if chip.id == "lp8864"] == ["Mine"]


def test_what_a_child_gives_is_no_longer_assumed_or_unknown():
    Path("b.toml").write_text(
        'format = 1\nextends = "lp8864"\nid = "b"\nunknown = ["r_led_set", "AUTO_LED_STRING_CFG"]\n'
    )
    Path("c.toml").write_text(
        'format = 1\nextends = "b.toml"\nid = "c"\n[constants]\ntheta_ja = 30\n'
        "[straps.r_led_set]\noptions = [{ ohms = 3920, code = 0 }]\n"
    )
    chip = load_chip("c.toml")
    assert not chip.is_assumed("theta_ja") and not chip.is_unknown("r_led_set")
    assert chip.is_assumed("vin_ovp") and chip.is_unknown("AUTO_LED_STRING_CFG")


def test_a_fact_cannot_be_both_given_and_unknown():
    Path("c.toml").write_text('format = 1\nextends = "lp8866s"\nid = "c"\nunknown = ["skip_floor"]\n')
    assert "skip_floor" not in load_chip("c.toml").constants
    Path("c.toml").write_text(Path("c.toml").read_text() + "[constants]\nskip_floor = 100\n")
    with pytest.raises(InputError, match="marked unknown"):
        load_chip("c.toml")


@pytest.mark.parametrize(
    "command",
    [
        "scan",
        "dump -d lp8864",
        "faults -d lp8864s -a 0x3a",
        "dump -d lp8864 --force",
        "get LED_CURRENT -d lp8866s -a 0x3a --force",
        "dump -d rtq4554 -a 0x3a --force",
    ],
)
def test_no_scan_or_wrong_chip_clears_the_faults_of_an_mpq3364(backlit, wire, monkeypatch, command):
    board = new_board("mpq3364")
    board.set({"r_adr": "10k"})
    board.power_cycle()
    board.clock.sleep(0.5)
    monkeypatch.setattr("transports.simulator.transport.SimulatedBoard", lambda *chosen: board)
    outcome = backlit(f"{command} -b sim")
    assert "mpq3364" in (outcome.out + outcome.err).lower() and "lp8864" not in outcome.out.lower()
    assert {read for read in wire.reads if read.startswith("3A")} == {"3A 03"}
    assert wire.writes == []


def test_every_chip_that_clears_on_read_is_guarded():
    chips = [load_chip(name) for name in BUILT_IN]
    assert chips_that_clear_on_read() == [chip for chip in chips if chip.clears_on_read] != []
