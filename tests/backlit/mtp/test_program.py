import copy
import io
import json
import os
import signal
import sys
from itertools import count
from pathlib import Path

import pytest

import backlit as api
from backlit.bus.connection import Connection
from backlit.mtp import journal
from backlit.mtp import program as procedure
from backlit.mtp.program import program
from backlit.mtp.proof import prove
from backlit.profiles.profile import Profile, read_profile
from tests.rig.bench import MTP_COMMAND, connect, new_board, write, write_profile
from tests.rig.fixture import planned
from transports.simulator.board import SimulatedBoard

BOARD = "-d rtq4554 -b sim:board.json"
# One register in each half of the image, and their words as the datasheet gives them.
TARGET = {"SLOPE_SEL": 4, "PL_TSS": 1}
TARGET_WORDS = {0x040: 0x0090, 0x2B0: 0xCE03}


@pytest.fixture
def profile():
    return write_profile("p.toml", "rtq4554", "SLOPE_SEL = 4\nPL_TSS = 1")


def log(home):
    return [json.loads(line) for line in (home / "mtp-log.jsonl").read_text().splitlines()]


def test_programming_survives_a_power_cycle_and_is_logged(backlit, wire, profile, home):
    backlit(f"set DP_BRT=5 {BOARD}")
    outcome = backlit(f"mtp program p.toml --yes --backup old.toml --serial SN1 {BOARD}")
    assert outcome.status == 0
    assert "PASS" in outcome.out
    assert "DP_BRT" in outcome.out
    backlit(f"bench --power-cycle {BOARD}")
    for command in ("dump", "mtp read"):
        words = backlit(f"{command} --json {BOARD}").json["registers"]
        assert words["0x040"] == 0x0090, "the live leftover is not stored"
        assert words["0x2B0"] == 0xCE03, "the live leftover is not stored"
        assert words["0x028"] == 0xFFFF, "the live leftover is not stored"
    assert [(entry["serial"], entry["result"], len(entry["checksum"])) for entry in log(home)] == [
        ("SN1", "programmed", 16)
    ]
    assert backlit(f"mtp verify p.toml {BOARD}").status == 0
    assert backlit(f"mtp verify old.toml {BOARD}").status == 1
    assert backlit(f"mtp program old.toml --yes --power-cycle {BOARD}").status == 0
    assert backlit(f"diff mtp defaults {BOARD}").status == 0


def test_the_waits_on_the_wire(backlit, wire, profile):
    backlit(f"mtp program p.toml --yes {BOARD}")
    waits = {}
    for (_, text, time), (*_, next_time) in zip(wire.transfers, wire.transfers[1:], strict=False):
        waits.setdefault(text, []).append(next_time - time)
    assert len(waits[MTP_COMMAND]) == 1 and waits[MTP_COMMAND][0] >= 0.825
    assert min(waits["2C FE 00 01"]) >= 0.00999
    assert wire.writes[-1] == "2C FE 00 00"


def test_without_a_profile_the_live_registers_are_stored(backlit):
    backlit(f"set DP_BRT=5 {BOARD}")
    assert backlit(f"mtp verify {BOARD}").status == 1
    assert backlit(f"mtp program --yes --json {BOARD}").json["result"] == "programmed"
    assert backlit(f"mtp read --json {BOARD}").json["registers"]["0x028"] == 5


def test_no_write_cycle_is_spent_on_the_same_image(backlit, wire):
    outcome = backlit(f"mtp program --json {BOARD}")
    assert outcome.status == 0
    assert outcome.json["result"] == "unchanged"
    assert (MTP_COMMAND in wire.writes) is False


@pytest.mark.parametrize(("answer", "status"), [(None, 2), ("n\n", 2), ("\n", 2), ("y\ny\n", 0)])
def test_confirmation_is_explicit(backlit, wire, profile, monkeypatch, answer, status):
    terminal = io.StringIO(answer or "y\n")
    terminal.isatty = lambda: answer is not None
    monkeypatch.setattr("sys.stdin", terminal)
    outcome = backlit(f"mtp program p.toml {BOARD}")
    assert outcome.status == status
    assert wire.writes.count(MTP_COMMAND) == int(status == 0)
    assert ("After the power cycle" in outcome.out) == (status == 0)
    assert status == 0 or set(wire.writes) == {"2C FE 00 01", "2C FE 00 00"}


@pytest.mark.parametrize(
    ("fields", "board", "named"),
    [
        ("SEQ_CTRL = 0", "", "SEQ_CTRL"),
        ("BRT_MODE = 2\nDP_BRT = 0", "", "DP_BRT"),
        ("LED_CURRENT = 0", "", "LED_CURRENT"),
        ("MOS_SEL = 1", 'input_fet = "p"', "MOS_SEL"),
        ("MOS_SEL = 1", "strings = 4", "MOS_SEL"),
        ("SLOPE_SEL = 1", "strings = 3", "LED_STRING_CFG"),
        ("VIN_UVLO = 3", 'vin_min = "6 V"', "VIN_UVLO"),
        ('DITHER_SEL = "reserved 5"', "", "DITHER_SEL"),
        ("DAC_CRC_EN = 1", "", "DAC_CRC_EN"),
    ],
)
@pytest.mark.sampled
def test_a_risky_target_needs_force(backlit, wire, fields, board, named):
    write_profile("p.toml", "rtq4554", fields, board)
    outcome = backlit(f"mtp program p.toml --yes {BOARD}")
    assert outcome.status == 1
    assert named in outcome.err
    assert (MTP_COMMAND in wire.writes) is False
    assert backlit(f"mtp program p.toml --yes --force {BOARD}").status == 0


@pytest.mark.parametrize("trouble", ["vin=2.3V", "temperature=170", "switch_short=on", "iset_short=on"])
def test_an_unfit_chip_is_not_programmed(backlit, wire, profile, home, trouble):
    backlit(f"bench {trouble} {BOARD}")
    assert backlit(f"mtp program p.toml --yes --force {BOARD}").status == 3
    assert wire.writes == []
    assert log(home)[0]["result"] == "aborted"


@pytest.mark.parametrize("backup", ["p.toml", "no/such/folder.toml"])
def test_no_backup_no_programming(backlit, wire, profile, backup):
    before = profile.read_text()
    assert backlit(f"mtp program p.toml --yes --backup {backup} {BOARD}").status == 2
    assert set(wire.writes) == {"2C FE 00 01", "2C FE 00 00"}
    assert profile.read_text() == before


def test_a_worn_cell_fails_by_name(backlit, profile):
    backlit(f"bench mtp_worn=pl_tss {BOARD}")
    outcome = backlit(f"mtp program p.toml --yes --json {BOARD}")
    assert outcome.status == 1
    assert outcome.json["mismatches"] == ["PL_TSS: expected 50 ms, found 25 ms"]


def test_power_lost_mid_write_shows_as_a_crc_fault_and_the_backup_mends_it(backlit, profile):
    backlit(f"bench mtp_power_loss=on {BOARD}")
    assert backlit(f"mtp program p.toml --yes --backup old.toml {BOARD}").status == 1
    assert backlit(f"faults --json {BOARD}").json["faults"] == ["MTP_CRC_STAT"]
    assert backlit(f"mtp program old.toml --yes --power-cycle {BOARD}").status == 0
    assert backlit(f"faults {BOARD}").status == 0


def test_what_changed_after_the_plan_is_never_stored(wire):
    connection, board = connect("rtq4554")
    write(connection, {"SLOPE_SEL": 1})
    plan = procedure.plan_attempt(connection, None, "")
    board.write(0x2C, b"\x28\x01\x00")
    assert procedure.program(connection, plan).outcome == "aborted"
    assert (MTP_COMMAND in wire.writes) is False


def test_a_chip_that_ignores_read_mode_cannot_fake_a_pass(monkeypatch, profile):
    write = SimulatedBoard.write
    monkeypatch.setattr(SimulatedBoard, "write", lambda board, at, data: data[0] == 0xFE or write(board, at, data))
    with api.connect("rtq4554", "sim", virtual_time=True) as chip, pytest.raises(api.ChipError, match="MTP-read mode"):
        chip.apply(profile)
        chip.verify_mtp(profile)


@pytest.mark.skipif(sys.platform == "win32", reason="sends SIGINT")
def test_ctrl_c_waits_for_the_write(backlit, wire, profile):
    wire.before = lambda board, kind, text: text == MTP_COMMAND and os.kill(os.getpid(), signal.SIGINT)
    assert backlit(f"mtp program p.toml --yes --json {BOARD}").json["result"] == "programmed"


FAILURES = {
    "no answer once": ({"bus": "no-answer"}, True),
    "no answer": ({"bus": "no-answer"}, False),
    "lost acknowledge": ({"bus": "lost-ack"}, False),
    "unplugged": ({"bus": "unplugged"}, False),
    "stuck line": ({"bus": "stuck-sda"}, False),
    "power lost": ({"vin": 0}, False),
    "power dips": ({"vin": 0}, True),
}


def attempt(connection, board, wire, failure, at):
    """Run the whole procedure with a failure at transfer number `at`.

    Returns its outcome, and whether that was reached.
    """
    inputs, is_brief = FAILURES[failure]
    numbers = count()
    backup = Path(f"backup{at}.toml")

    def strike(board, kind, text):
        number = next(numbers)
        if number == at:
            board.set(inputs)
        if is_brief and number == at + ("bus" in inputs):
            board.set({"bus": "ok", "vin": 12})
            board.clock.sleep(0.1 * ("vin" in inputs))

    wire.transfers.clear()
    wire.before = strike
    try:
        plan = procedure.plan_attempt(connection, Profile(board.chip, TARGET), "")
        outcome = procedure.program(connection, plan, backup=backup).outcome
    except (api.BusError, api.ChipError):
        outcome = "aborted"
    wire.before = None
    board.set({"bus": "ok", "vin": 12})
    board.clock.sleep(1)
    board.catch_up()

    sent = wire.writes.count(MTP_COMMAND)
    mtp = board.state.mtp
    factory = {address: board.chip.registers[address].reset for address in mtp.stored}
    assert sent <= 1 and mtp.write_cycles <= sent
    assert outcome != "unchanged"
    assert outcome != "programmed" or (mtp.stored == factory | TARGET_WORDS and mtp.checksum_good)
    assert (outcome == "aborted") == (not sent)
    assert not sent or read_profile(backup).fields == board.chip.defaults
    return outcome, next(numbers) > at


def check_usable(connection):
    words = connection.read_all()
    assert words[0x0FE] == 0
    assert words[0x2A4] == 0x0D
    assert write(connection, {"DP_BRT": 3}) == {0x028: 3}


@pytest.mark.sweep
@pytest.mark.parametrize("failure", FAILURES)
def test_the_bus_fails_at_every_single_transfer_in_turn(wire, monkeypatch, failure):
    monkeypatch.setattr("os.fsync", lambda handle: None)  # hundreds of runs
    outcomes = set()
    first, board = connect("rtq4554")
    booted = copy.deepcopy(board.state)  # booting a board takes longer than programming it
    for at in count():
        board.load(copy.deepcopy(booted), board.clock.now())
        connection = Connection(first.link)
        connection.ensure_identified()
        outcome, was_reached = attempt(connection, board, wire, failure, at)
        outcomes.add(outcome)
        check_usable(Connection(connection.link))
        if not was_reached:
            break
    assert at > 150 and outcome == "programmed"
    assert failure == "lost acknowledge" or "aborted" in outcomes
    assert ("unknown" in outcomes) == (failure in ("no answer", "unplugged", "stuck line", "power lost"))


@pytest.mark.parametrize("failure", ["no answer", "lost acknowledge", "unplugged", "power dips"])
@pytest.mark.sweep
def test_the_same_through_the_emulated_adapter(usb, wire, failure):
    """Emulating every edge is slow, so this strikes around each write and at a sample of the reads."""

    def run(at):
        usb.adapters.clear()
        board = usb.plug(new_board("rtq4554")).board
        outcome, _ = attempt(
            Connection.open(board.chip, "ftdi:///1?clock=400k", clock=board.clock), board, wire, failure, at
        )
        transfers = list(wire.transfers)
        check_usable(Connection.open(board.chip, "ftdi:///1?clock=400k", clock=board.clock))
        return outcome, transfers

    outcome, transfers = run(10_000)
    assert outcome == "programmed"
    for at in {n + step for n, (kind, *_) in enumerate(transfers) if kind == "write" for step in (0, 1)} | set(
        range(0, len(transfers), 40)
    ):
        run(at)


def test_a_corrupt_image_is_not_sealed_by_a_partial_profile(backlit, wire):
    write_profile("p.toml", "rtq4554", 'SLOPE_SEL = 4\nSEQ_CTRL = "start"\nLED_STRING_CFG = "4 strings"')
    backlit(f"bench mtp_power_loss=on {BOARD}")
    assert "program the backup" in backlit(f"mtp program p.toml --yes {BOARD}").out
    again = backlit(f"mtp program p.toml --yes {BOARD}")
    assert again.status == 1
    assert "corrupt" in again.err
    assert wire.writes.count(MTP_COMMAND) == 1
    assert backlit(f"mtp program p.toml --yes --force --power-cycle {BOARD}").status == 0


def test_reserved_bits_are_not_stored_unseen(wire):
    connection, _ = connect("rtq4554")
    connection.link.write(connection.chip.registers[0x040], 0x01B0)
    plan = procedure.make_plan(connection, Profile(connection.chip, TARGET))
    result = procedure.program(connection, plan)
    assert result.outcome == "refused"
    assert "DIMMING_CONFIG" in result.message
    assert (MTP_COMMAND in wire.writes) is False


def test_a_partial_board_leaves_the_other_checks_on(backlit):
    write_profile("p.toml", "rtq4554", 'LED_STRING_CFG = "2 strings"', 'r_iset = "20k8"')
    assert "The board has 4" in backlit(f"mtp program p.toml --yes {BOARD}").err


@pytest.mark.parametrize("command", ["verify", "program --yes"])
@pytest.mark.parametrize("text", ["0x2A4: 0x000D", "0x028: 0x0010\n0x2B8: 0x0A00", "0x028: 0x0010\n0xC2: 0x0400"])
def test_an_empty_or_doubtful_target_never_passes(backlit, wire, command, text):
    Path("d.txt").write_text(text)
    assert backlit(f"mtp {command} d.txt {BOARD}").status == 2
    assert wire.writes == []


def test_clearing_the_checksum_fault_does_not_pass_a_torn_image(backlit):
    target = "-d rtq4554 -b sim:torn.json"
    profile = write_profile("one.toml", "rtq4554", 'DIMMING_MODE = "mixed"')
    backlit(f"bench mtp_power_loss=on {target}")
    assert backlit(f"mtp program --yes {target}", profile).status == 1
    assert "only a power cycle shows" in backlit(f"faults --clear {target}").err
    for command in ("mtp verify", "mtp program --yes"):
        outcome = backlit(f"{command} {target}", profile)
        assert outcome.status == 1
        assert "MTP may be corrupt" in outcome.out + outcome.err


def test_a_pass_warns_of_an_image_that_does_not_suit_the_board(backlit):
    harmful = write_profile("harmful.toml", "rtq4554", "MOS_SEL = 0", 'input_fet = "n"')
    assert "Beware" in backlit("mtp verify -b sim", harmful).out
    dark = write_profile("dark.toml", "rtq4554", "LED_CURRENT = 0")
    assert "Beware: LED_CURRENT would be zero" in backlit("mtp program --yes --allow risk -b sim", dark).out


@pytest.mark.parametrize("when", ["with the command", "with the power cycle"])
def test_a_fault_that_first_shows_late_is_on_the_result_and_in_the_log(when):
    connection, board, plan = planned()

    def break_a_string(step="store"):
        if step == "store":
            board.set({"string2": "open"})

    result = program(connection, plan, progress=break_a_string if when == "with the command" else lambda step: None)
    if when == "with the power cycle":
        assert result.faults == ()
        break_a_string()
        result = prove(connection, plan, result, "")
    assert result.passed and any("Open string" in title for title in result.faults)
    assert "Open string" in result.message
    assert journal.recent_entries()[-1].flag == "FAULT"
