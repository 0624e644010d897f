import random

import pytest

from backlit.health.diagnosis import diagnose
from backlit.health.history import MOST_EVENTS, History
from backlit.health.monitor import Poller
from devices.physics.board import Board
from tests.rig.bench import BUS_CHIPS, connect, read_status, write


class Monitor:
    def __init__(self, chip):
        self.connection, self.board = connect(chip)
        self.poller = Poller(self.connection)
        self.history = History(self.connection.chip)
        self.run(0.05)

    def run(self, seconds):
        for _ in range(round(seconds / 0.05)):
            self.connection.clock.sleep(0.05)
            self.history.add(self.poller.poll())

    def findings(self):
        return [f.text for f in diagnose(self.connection.chip, self.history.words, self.board.circuit, self.history)]


@pytest.mark.parametrize(
    ("chip", "settings", "inputs", "words"),
    [
        ("rtq4554", {}, {"pwm_duty": 0}, ["PWM pin, which is at zero", "BRT_MODE"]),
        ("lp8866s", {"BRT_MODE": 2}, {}, ["DISPLAY_BRT, which is at zero"]),
        ("rtq4554", {"BRT_MODE": 2, "DIMMING_MODE": 2}, {}, ["DIMMING_MODE is direct PWM", "DP_BRT"]),
        ("rtq4554", {"SEQ_CTRL": 0}, {"pwm_duty": 0}, ["SEQ_CTRL holds the chip in standby"]),
        ("mpq3364", {"DISABLE_IC": 1}, {}, ["DISABLE_IC"]),
        ("lp8866s", {}, {"string5": "ground"}, ["restarts over and over", "GND_LED", "OUT5"]),
        ("rtq4554", {}, {"output_short": True}, ["restarts over and over", "BSTOCP_STAT"]),
        ("rtq4554", {}, {"r_fb1": "510k"}, ["All strings read as open", "BST_STAT", "FB pin", "27.1 V"]),
        ("rtq4554", {"DITHER_SEL": 6}, {}, ["DITHER_SEL holds the reserved code 6"]),
        ("rtq4554", {"LED_CURRENT": 0}, {}, ["LED_CURRENT is zero"]),
    ],
)
def test_the_most_likely_cause_comes_first(chip, settings, inputs, words):
    monitor = Monitor(chip)
    write(monitor.connection, settings, allow_risk=True)
    monitor.board.set(inputs)
    monitor.run(1.5)
    for first in (monitor.findings()[0], read_status(monitor.connection).findings[0].text):
        assert [word for word in words if word not in first] == [], first


def test_a_normal_overshoot_is_only_a_note():
    connection, board = connect("lp8866s")
    board.registers.words[0x10] = 0x0002
    status = read_status(connection)
    assert status.faults == ("BSTOVPL_STATUS",)
    assert status.healthy is True
    assert {f.severity for f in status.findings} == {"note"}


@pytest.mark.parametrize("chip", BUS_CHIPS)
@pytest.mark.parametrize(
    "trouble", [{"enable": False}, {"bus": "no-answer"}, {"bus": "stuck-sda"}, {"bus": "unplugged"}]
)
def test_lost_contact_is_stale_and_polling_resumes_by_itself(wire, chip, trouble):
    monitor = Monitor(chip)
    monitor.board.set(trouble)
    monitor.run(0.6)
    assert monitor.history.error and "stale" in monitor.findings()[0] and any(monitor.history.words.values())
    monitor.board.set({"enable": True, "bus": "ok"})
    monitor.connection.clock.sleep(0.2)
    wire.transfers.clear()
    monitor.run(0.05)
    assert wire.reads[0] in ("2E B8", "2A 08", "38 03"), "the part is identified first"
    assert monitor.history.error is None
    assert wire.writes == []
    assert [event.text.split()[1] for event in monitor.history.events if event.kind == "bus"] == ["lost.", "is"]


@pytest.mark.parametrize(("chip", "setting"), [("rtq4554", "DP_BRT"), ("lp8866s", "DISPLAY_BRT"), ("mpq3364", "PSE")])
def test_settings_lost_to_a_reset_between_two_polls_are_named_and_not_written_back(wire, chip, setting):
    monitor = Monitor(chip)
    write(monitor.connection, {setting: 1})
    monitor.board.power_cycle()
    monitor.run(1.5)
    assert "Settings were lost" in monitor.findings()[0] and setting in monitor.findings()[0]
    assert len(wire.writes) == 1
    write(monitor.connection, {setting: 1})
    monitor.run(0.1)
    assert not monitor.history.lost


def test_an_old_latched_fault_is_not_blamed_for_a_new_stop():
    monitor = Monitor("rtq4554")
    for inputs in ({"vin": 45}, {"vin": 12}, {"temperature": 170}):
        monitor.board.set(inputs)
        monitor.run(0.5)
    history = monitor.history
    assert [history.standing(name) for name in ("VINOVP_STAT", "TSD_STAT")] == ["latched", "now"]
    assert "TSD_STAT" in diagnose(history.chip, history.words, Board(), history)[0].text


def test_a_fault_is_told_now_then_latched_then_earlier():
    monitor = Monitor("rtq4554")
    standings = []
    for step in (
        lambda: None,
        lambda: monitor.board.set({"vin": 45}),
        lambda: monitor.board.set({"vin": 12}),
        lambda: monitor.connection.clear_faults(["VINOVP_STAT"]),
        lambda: monitor.board.set({"vin": 45}),
    ):
        step()
        monitor.run(0.5)
        standings.append(monitor.history.standing("VINOVP_STAT"))
    record = monitor.history.records["VINOVP_STAT"]
    assert standings == ["clear", "now", "latched", "earlier", "now"]
    assert record.count == 2
    assert round(record.last - record.first, 2) == 1.95


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.sampled
def test_the_mpq3364_loses_no_fault_among_polls_writes_and_bus_trouble(seed):
    rng = random.Random(seed)
    connection, board = connect("mpq3364")
    poller = Poller(connection)
    raised = 0
    owed = set()
    causes = {
        "FT_OTP": ("temperature", 175, 40),
        "FT_LEDO": ("string1", "open", "ok"),
        "FT_LEDS": ("string2", "short", "ok"),
    }
    for _ in range(300):
        action = rng.choice(["fault", "poll", "write", "dump", "trouble"])
        if action == "fault":
            name, (control, bad, good) = rng.choice(list(causes.items()))
            for value in (bad, good):
                board.set({control: value})
                connection.clock.sleep(0.1)
            owed.add(name)
            raised += 1
        elif action == "write":
            write(connection, {"SEN": rng.randint(0, 1)})
        elif action == "dump":
            connection.read_all()
        else:
            board.set({"bus": "no-answer" if action == "trouble" else "ok"})
            sample = poller.poll()
            board.set({"bus": "ok"})
            assert set(sample.consumed) <= owed
            owed -= set(sample.consumed) - set(board.chip.faults_in(board.registers.words))  # unless raised anew
            assert sample.error or not owed
    assert raised > 30


@pytest.mark.sweep
def test_history_is_bounded():
    monitor = Monitor("lp8866s")
    for turn in range(1200):
        monitor.board.set({"bus": "ok" if turn % 2 else "no-answer"})
        for _ in range(2):
            monitor.history.add(monitor.poller.poll())
            monitor.connection.link.note("filler")
    assert len(monitor.history.events) == MOST_EVENTS
