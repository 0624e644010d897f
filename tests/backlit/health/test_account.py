"""One account of the chip, which names a cause only on evidence and reassures only on evidence."""

import itertools
from pathlib import Path

import pytest

import backlit as api
from backlit.bus.connection import Connection
from backlit.health.account import account_of
from backlit.health.history import History
from backlit.health.monitor import Poller, Sample
from backlit.health.timeline.playback import read_recording
from devices.description.catalog import load_chip
from devices.design.check import check_design
from devices.physics.board import Board
from devices.physics.effective import Setup
from support.clock import SteppedClock
from tests.rig.bench import DATA, connect, write
from transports.base import ReplyLost


class Watcher:
    def __init__(self, connection):
        self.connection = connection
        self.poller = Poller(connection)
        self.history = History(connection.chip)
        self.look()

    def look(self):
        self.connection.clock.sleep(1.5)
        self.events = self.history.add(self.poller.poll())
        return account_of(self.history, Board())

    def warnings(self):
        return [finding for finding in self.look().findings if finding.severity != "note"]


class TestSettingsThatChange:
    def test_another_masters_write_is_not_called_a_reset(self):
        connection, board = connect("lp8866s")
        watcher = Watcher(connection)
        board.write(0x2A, b"\x02\xcc\x04")
        (finding,) = watcher.warnings()
        assert "Another master" in finding.text and "LED_CURRENT: 100 % -> 29.99 %" in finding.text
        assert "reset" not in finding.text and "brown-out" not in finding.text and finding.fix is None

    def test_power_on_values_are(self):
        connection, board = connect("lp8866s")
        watcher = Watcher(connection)
        write(connection, {"LED_CURRENT": 5})
        watcher.look()
        board.power_cycle()
        (finding,) = watcher.warnings()
        assert "a reset" in finding.text and finding.fix.codes == {"LED_CURRENT": 5}

    def test_a_programmed_chip_that_falls_back_may_have_been_reset(self):
        connection, board = connect("rtq4554")
        board.state.mtp.stored[0x040] = 0x0090
        board.power_cycle()
        watcher = Watcher(connection)
        write(connection, {"LED_CURRENT": 5})
        watcher.look()
        board.power_cycle()
        (finding,) = watcher.warnings()
        assert "a reset may have loaded them from MTP; or another master" in finding.text

    def test_another_backlits_write_is_named_and_is_no_finding(self):
        clock = SteppedClock()
        chip = load_chip("rtq4554")
        one, other = (Connection.open(chip, "sim:board.json", clock=clock) for _ in range(2))
        watcher = Watcher(one)
        for code, text in ((0x4CC, "100 % -> 29.99 %"), (0xFFF, "29.99 % -> 100 %")):
            write(other, {"LED_CURRENT": code})
            assert watcher.warnings() == []
            assert [event.text for event in watcher.events] == [f"Another Backlit wrote LED_CURRENT: {text}"]


def test_a_dark_panel_is_never_all_clear():
    connection, _ = connect("rtq4554")
    history = History(connection.chip)
    words = connection.read_all()
    history.add(Sample(0, words, "NORMAL"))
    assert account_of(history, Board()).all_clear == "Running, with no faults."
    history.add(Sample(1, words | {connection.chip.role("pwm_out").address: 0}, "NORMAL"))
    account = account_of(history, Board())
    assert account.darkness == "Dark: the output is at zero"
    assert account.all_clear == ""
    assert "reads zero, so the panel is dark" in account.findings[0].text


def test_a_lost_reply_to_a_clearing_read_leaves_the_faults_unknown(wire):
    def lose_the_reply(board, kind, text):
        if text == "38 02":
            raise ReplyLost("No reply.")

    with api.connect("mpq3364", "sim", virtual_time=True) as chip:
        wire.before = lose_the_reply
        with pytest.raises(api.BusError):
            chip.status()
        wire.before = None
        assert [chip.status().healthy for _ in range(2)] == [False, True]


def test_a_chip_without_fault_bits_has_unknown_faults(backlit):
    lines = ["format = 2", 'id = "x"', 'name = "X"', "bus = { addresses = [0x20], register_bits = 8 }"]
    Path("x.toml").write_text("\n".join([*lines, "registers.R = { address = 0, reset = 5 }"]))
    outcome = backlit("faults -d x.toml -b sim")
    assert outcome.status == 1
    assert "Faults: unknown" in outcome.out


def test_watch_triggers_on_a_chip_that_has_no_state_register_and_stops(backlit, wire):
    reads = itertools.count()
    wire.before = lambda board, kind, text: next(reads) == 15 and board.set({"temperature": 180})
    found = backlit("watch --count 12 --trigger dropout --json -d mpq3364 -b sim").json
    assert len(found["captures"]) == 1
    assert found["state"] is None


@pytest.mark.parametrize("name", ["rtq4554", "lp8866s", "lpq3336", "mpq3364"])
@pytest.mark.sampled
def test_the_diagnosis_and_the_board_check_agree_on_the_strings(name):
    connection, _ = connect(name)
    chip = connection.chip
    words = connection.read_all()
    field = chip.role("strings")
    for code, strings, tied in itertools.product(field.codes, range(1, chip.spec.outputs + 1), (None, 1, 2, 3)):
        if strings * (tied or 1) > chip.spec.outputs:
            continue
        board = Board({"strings": strings}).changed({"outputs_per_string": tied})
        history = History(chip)
        now = words | {field.address: field.insert(words[field.address], code)}
        history.add(Sample(0, now, chip.state_in(now)))
        is_diagnosed = any("strings" in finding.about for finding in account_of(history, board).findings)
        strap = {"r_led_set": 1.0} if not field.is_setting else {}  # the chip's own report has the last word
        check = check_design(Setup(chip, chip.decode(now), board.changed(strap)), with_advice=False)
        assert is_diagnosed == ("string-setting" in check.failed), (code, strings, tied)


def test_a_first_release_recording_with_a_shorted_iset_can_be_looked_at():
    rows = (DATA / "recording-v1.csv").read_text().splitlines()
    cells = rows[-1].split(",")
    cells[rows[0].split(",").index("faults")] = "ISET_STAT"
    Path("old.csv").write_text("\n".join([*rows[:-1], ",".join(cells), ""]))
    trace = read_recording(Path("old.csv"), load_chip("rtq4554")).trace
    assert account_of(trace.history_at(trace.span[1]), Board()).present == ("ISET_STAT",)
