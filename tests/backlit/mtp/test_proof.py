"""The proof by a power cycle, and the results that must wait for one."""

import dataclasses

import pytest

import backlit as api
from backlit.bus.identity import identity_registers
from backlit.mtp import journal
from backlit.mtp.plan import make_plan
from backlit.mtp.program import program
from backlit.mtp.proof import prove
from backlit.mtp.result import MtpResult, can_be_proved, headline
from backlit.profiles.profile import Profile
from devices.description.catalog import load_chip
from tests.rig.bench import connect, write
from tests.rig.fixture import IMAGE, Fixture

CHIP = load_chip("rtq4554")


@pytest.mark.parametrize(
    ("result", "word", "provable"),
    [
        (MtpResult("programmed", ""), "PASS", True),
        (MtpResult("verified", "", is_self_comparison=True), "NO IMAGE", False),
        (MtpResult("unknown", ""), "UNKNOWN", False),
        (MtpResult("unknown", "", awaits_power_cycle=True), "UNKNOWN", True),
        (MtpResult("failed", ""), "FAIL", False),
        (MtpResult("aborted", ""), "FAIL", False),
    ],
)
def test_a_results_word_and_next_step(result, word, provable):
    assert headline(result) == word
    assert can_be_proved(result) == provable
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.outcome = "verified"


def test_a_proof_by_hand_compares_what_the_chip_then_holds():
    for spoils, outcome in ((False, "programmed"), (True, "failed")):
        bench = Fixture(start=False)
        plan = make_plan(bench.connection, Profile(CHIP, IMAGE))
        before = program(bench.connection, plan)

        def cycle(bench=bench, spoils=spoils):
            bench.board = bench.blank_board() if spoils else bench.board

        result = prove(bench.connection, plan, before, "", cycle_by_hand=cycle)
        assert result.outcome == outcome
        assert result.backup == before.backup
        assert before.message in result.message
        assert ("takes your word" in result.message) == result.passed


def test_a_proof_of_the_live_registers_counts_only_if_they_were_stored():
    for stores in (False, True):
        connection, _ = connect("rtq4554")
        write(connection, {"SLOPE_SEL": 4 if stores else 5})
        plan = make_plan(connection, None)
        before = program(connection, plan)
        assert (prove(connection, plan, before, "", None) == before) != stores


def test_storing_the_same_values_over_a_checksum_fault_awaits_a_power_cycle():
    connection, board = connect("rtq4554")
    board.machine.latch("memory-crc")
    plan = make_plan(connection, Profile(CHIP, CHIP.defaults))
    result = program(connection, plan)
    assert plan.risks == ()
    assert result.outcome == "unknown"
    assert result.awaits_power_cycle is True
    assert prove(connection, plan, result, "", None).outcome == "programmed"


def cut_short(connection, board, fields):
    """Program these fields while the power fails halfway, as it has once before."""
    for profile in ({"SLOPE_SEL": 2}, fields):
        board.set({"mtp_power_loss": "on"})
        result = program(connection, make_plan(connection, Profile(CHIP, profile)), accept_risks=True)
    return result


def test_a_second_cut_write_over_a_corrupt_image_does_not_pass():
    """Its erased half reads as the target does, which took that half from the first cut write."""
    connection, board = connect("rtq4554")
    result = cut_short(connection, board, {"SLOPE_SEL": 1})
    assert board.state.mtp.checksum_good is False
    assert result.mismatches == ()
    assert result.outcome == "unknown"
    assert result.awaits_power_cycle is True


def test_a_whole_profile_over_a_corrupt_image_says_what_is_not_yet_shown():
    connection, board = connect("rtq4554")
    cut_short(connection, board, {"SLOPE_SEL": 1})
    result = program(connection, make_plan(connection, Profile(CHIP, CHIP.defaults)))
    assert result.outcome == "programmed"
    assert "checksum fault stays set until a power cycle" in result.message


def test_a_board_that_was_cycled_by_hand_is_identified_again():
    bench = Fixture(start=False)
    plan = make_plan(bench.connection, Profile(CHIP, IMAGE))
    before = program(bench.connection, plan)
    asked = []

    def fit_another_part():
        bench.read = lambda address, register, length: asked.append(register) or b"\x55\x54"

    with pytest.raises(api.ChipError, match="does not look like"):
        prove(bench.connection, plan, before, "", cycle_by_hand=fit_another_part)
    assert asked and set(asked) <= {register.address & 0xFF for register in identity_registers(CHIP)} | {0xFE}
    assert journal.recent_entries()[-1].result == "aborted"
