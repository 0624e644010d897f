"""What a plan says of its image, its chip and its bus."""

import contextlib

import pytest

import backlit as api
from backlit.bus.allow import Allow
from backlit.mtp.plan import caveat_of, check_fit, make_plan
from backlit.profiles.profile import Profile
from devices.description.catalog import load_chip
from devices.physics.board import Board
from tests.rig.bench import connect
from tests.rig.fixture import IMAGE, Fixture, planned

CHIP = load_chip("rtq4554")


def words_with(state, *faults):
    field = CHIP.role("state")
    words = {field.address: next(code.read for code in field.codes.values() if code.label == state)}
    for fault in map(CHIP.fields.get, faults):
        words[fault.address] = words.get(fault.address, 0) | fault.mask
    return words


def test_a_plan_says_how_much_its_image_gives():
    assert planned()[2].description == "p.toml, which gives 2 of the 58 settings"
    plan = planned(CHIP.defaults)[2]
    assert plan.description == f"p.toml (image {plan.checksum})"
    assert plan.is_needed is False
    assert len(plan.checksum) == 16


def test_a_changed_fet_needs_a_board_that_confirms_it():
    bench = Fixture(start=False)
    assert "not given to confirm it" in make_plan(bench.connection, Profile(CHIP, {"MOS_SEL": 1})).risks[0].text


@pytest.mark.parametrize(
    ("words", "refusal"),
    [
        ({}, ""),
        (words_with("NORMAL", "VINUVP_STAT"), ""),
        (words_with("STANDBY", "MTP_CRC_STAT", "LED1_FAULT"), ""),
        (words_with("ALL_LED_FAULT"), ""),
        (words_with("BOOST_START"), "no steady state"),
        (words_with("STANDBY", "VINUVP_STAT"), "VINUVP_STAT"),
        (words_with("NORMAL", "ISET_STAT"), "ISET_STAT"),
    ],
)
def test_which_chips_are_fit_for_programming(words, refusal):
    with pytest.raises(api.ChipError, match=refusal) if refusal else contextlib.nullcontext():
        check_fit(CHIP, words)


@pytest.mark.parametrize(
    ("fields", "risks"),
    [({"BRT_MODE": 2, "DP_BRT": 0}, 1), ({"BRT_MODE": 2, "DP_BRT": 1}, 0), ({"DP_BRT": 0}, 0), ({"LED_CURRENT": 1}, 0)],
)
def test_only_a_dark_panel_is_a_risk(fields, risks):
    assert len(planned(fields)[2].risks) == risks


def test_harm_by_the_parts_is_a_remark_and_no_risk():
    connection, _ = connect("rtq4554")
    plan = make_plan(connection, Profile(CHIP, IMAGE, Board({"r_fb1": 1.2e6})))
    assert plan.risks == ()
    assert len(plan.remarks) == 1
    assert "absolute maximum" in plan.remarks[0]


@pytest.mark.parametrize(
    ("bus", "allow", "is_told"), [("/dev/i2c-1", True, True), ("/dev/i2c-1", False, False), ("sim", True, False)]
)
def test_a_kernel_driver_is_a_caveat(bus, allow, is_told):
    bench = Fixture(start=False)
    bench.url, bench.connection.allow = bus, Allow(driver=allow)
    assert ("kernel driver" in caveat_of(bench.connection)) == is_told


def test_what_is_on_record_cannot_be_changed():
    bench = Fixture()
    bench.scan("A1")
    for record, name in ((bench.run.file, "checksum"), (bench.run.entries[0], "result"), (planned()[2], "target")):
        with pytest.raises(AttributeError):
            setattr(record, name, "")
    assert bench.run.file.format == 1
    assert bench.run.entries[0].format == 1
    assert len(bench.run.entries[0].attempt) == 16
