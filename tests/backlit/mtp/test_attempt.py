"""What stops an attempt, and how it is read back."""

import contextlib

import pytest

import backlit as api
from backlit.mtp import journal
from backlit.mtp.plan import make_plan
from backlit.mtp.program import program
from backlit.profiles.profile import Profile
from devices.description.catalog import load_chip
from tests.rig.bench import MTP_COMMAND
from tests.rig.fixture import IMAGE, Fixture, planned

CHIP = load_chip("rtq4554")


def test_live_registers_that_change_before_the_command_stop_it(wire):
    connection, _, plan = planned()

    def meddle(board, kind, text):
        if text == "2E B0 03 CE":
            board.registers.words[0x28] = 1

    wire.before = meddle
    result = program(connection, plan)
    assert result.outcome == "aborted"
    assert (MTP_COMMAND in wire.writes) is False
    assert "do not hold the target" in result.message and "live registers may have changed" in result.message


def test_a_chip_that_becomes_unfit_while_it_is_loaded_is_not_programmed(wire):
    connection, _, plan = planned()
    wire.before = lambda board, kind, text: text == "2E B0 03 CE" and board.set({"temperature": 180})
    began = connection.clock.now()
    assert program(connection, plan).outcome == "aborted"
    assert (MTP_COMMAND in wire.writes) is False
    assert 0.9 <= connection.clock.now() - began < 1, "it waited for a soft start to end"


@pytest.mark.parametrize(
    ("fields", "worn", "advice"),
    [
        ({"SLOPE_SEL": 4}, "slope_sel", "Nothing was stored."),
        (IMAGE, "slope_sel", "program the backup before trying again"),
        (CHIP.defaults | IMAGE, "slope_sel", "a cell is worn. Check the supply before trying again"),
    ],
)
def test_the_advice_after_a_failure(fields, worn, advice):
    connection, board, plan = planned(fields)
    board.set({"mtp_worn": worn})
    steps = []
    result = program(connection, plan, progress=steps.append)
    assert advice in result.message and result.mismatches == ("SLOPE_SEL: expected 256 ms, found 512 ms",)
    assert steps == ["backup", "write", "store", "verify"]


@pytest.mark.parametrize("trouble", [api.NoAnswer("No."), b"\x55\x55"])
@pytest.mark.parametrize(("lasts", "outcome"), [(1.4, "programmed"), (1.45, "unknown")])
def test_reading_back_is_tried_three_times_in_six_tenths_of_a_second(monkeypatch, trouble, lasts, outcome):
    bench = Fixture(start=False)
    plan = make_plan(bench.connection, Profile(CHIP, IMAGE))
    read = bench.read
    sent = []

    def troubled(*where):
        if sent and bench.clock.now() < sent[0] + lasts:
            if isinstance(trouble, bytes):
                return trouble
            raise trouble
        return read(*where)

    monkeypatch.setattr(bench, "read", troubled)
    result = program(bench.connection, plan, progress=lambda step: step == "store" and sent.append(bench.clock.now()))
    assert result.outcome == outcome


def test_a_backup_is_named_after_the_serial_and_may_fill_an_empty_file(tmp_path):
    connection, _, plan = planned()
    assert program(connection, plan, serial="a/b" + "c" * 50).backup.stem.endswith("-a_b" + "c" * 37)
    for text, is_taken in (("", True), ("#", False)):
        connection, _, plan = planned()
        (path := tmp_path / "before.toml").write_text(text)
        with contextlib.nullcontext() if is_taken else pytest.raises(api.InputError, match="never overwrites"):
            assert program(connection, plan, backup=path).passed


def test_a_risky_plan_is_refused_unless_the_caller_accepts_it():
    connection, _, plan = planned({"LED_CURRENT": 0})
    assert program(connection, plan).outcome == "refused"


def test_ctrl_c_before_the_command_is_logged_and_goes_on(wire):
    connection, _, plan = planned()

    def interrupt(step):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        program(connection, plan, progress=interrupt)
    assert journal.recent_entries()[-1].message.endswith("Interrupted. MTP was not touched.")


def test_mtp_is_read_back_once_if_that_works(wire):
    connection, _, plan = planned()
    program(connection, plan)
    assert wire.writes[wire.writes.index(MTP_COMMAND) + 1 :] == ["2C FE 00 01", "2C FE 00 00"]
