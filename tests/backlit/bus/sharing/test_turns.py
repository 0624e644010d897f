"""What two connections to one board tell each other, and what a transport says of its bus."""

import os
import threading
from pathlib import Path

import pytest

import backlit as api
from backlit.bus.sharing.turns import Turns
from tests.rig.bench import MTP_COMMAND, new_board, write_profile
from tests.rig.fake_i2c_dev import fake_node, only_linux
from transports import linux
from transports.simulator.transport import SimulatorTransport

FILE = "sim:board.json"


def test_each_connection_reports_a_fault_that_the_others_read_cleared():
    with api.connect("mpq3364", FILE) as one, api.connect("mpq3364", FILE) as other:
        one.bench.set(string2="open")
        one.sleep(1)
        assert "FT_LEDO" in one.status().faults
        one.bench.repair()
        one.sleep(1)
        assert other.get("FT_LEDO").raw == 1
        assert "FT_LEDO" in other.status().faults
        assert one.status().faults == ()
        assert other.status().faults == ()
    with api.connect("mpq3364", FILE) as later:
        assert later.status().faults == ()


@pytest.mark.parametrize("has_seen_it", [False, True])
def test_a_fault_that_another_cleared_by_writing_is_reported_unless_it_was_seen(has_seen_it):
    with api.connect("lp8866s", FILE) as watcher, api.connect("lp8866s", FILE) as other:
        for volts in (50, 12):
            other.bench.set(vin=f"{volts} V")
            other.sleep(1)
        assert not has_seen_it or "VINOVP_STATUS" in watcher.status().faults
        assert "VINOVP_STATUS" in other.clear_faults().faults
        assert ("VINOVP_STATUS" in watcher.status().faults) == (not has_seen_it)
        assert watcher.status().faults == ()


def test_threads_take_turns_too():
    order = []
    one = Turns("a bus")
    other = Turns("a bus")

    def second():
        with other:
            order.append("second")

    thread = threading.Thread(target=second)
    with one:
        thread.start()
        thread.join(0.05)
        order.append("first")
    thread.join()
    assert order == ["first", "second"]


def test_rubbish_in_the_lock_file_does_no_harm(backlit):
    assert backlit(f"faults -d mpq3364 -b {FILE}").status == 0
    for file in Path(os.environ["BACKLIT_LOCKS"]).iterdir():
        file.write_bytes(b"\xff\x00= == upsets=x 38/FT_LEDO=-1 in_mtp=" + b"9" * 5000)
    assert backlit(f"faults -d mpq3364 -b {FILE}").status == 0


class ReleasedTransport(api.Transport):
    """As one was written for the first release. It notes whether each call came in a turn."""

    calls = None

    def __init__(self, url, options):
        super().__init__(url, options)
        self.board = new_board("rtq4554")
        self.probe_lock = Turns("old:adapter")
        self._note()

    def _note(self):
        self.calls.append(self.probe_lock._lock.depth > 0)

    def read(self, address, register, length):
        self._note()
        return self.board.read(address, register, length)

    def write(self, address, data):
        self._note()
        self.board.write(address, data)


@pytest.mark.parametrize("command", ["set DP_BRT=5", "faults --clear", "scan", "watch --count 2", "dump"])
def test_a_transport_of_the_first_release_takes_turns(backlit, monkeypatch, command):
    monkeypatch.setattr(ReleasedTransport, "calls", [])
    for module in ("transports.registry", "backlit.bus.sharing.turns"):
        monkeypatch.setattr(f"{module}.transport_for", lambda url: ReleasedTransport)
    assert backlit(f"{command} -d rtq4554 -b OLD:adapter?speed=1").status == 0
    assert len(ReleasedTransport.calls) > 3 and all(ReleasedTransport.calls)


class TestWhatABusCannotPromise:
    PROGRAM = "mtp program p.toml --yes -b"

    @pytest.fixture(autouse=True)
    def profile(self):
        write_profile("p.toml", "rtq4554", "SLOPE_SEL = 4")

    @only_linux
    @pytest.mark.parametrize(("name", "is_risky"), [("CP2112 SMBus Bridge on hidraw3", True), ("bcm2835", False)])
    def test_a_cp2112_needs_force(self, backlit, wire, monkeypatch, tmp_path, name, is_risky):
        url, _ = fake_node(monkeypatch, new_board("rtq4554", api.BusOptions().clock))
        (tmp_path / "sys" / "i2c-9").mkdir(parents=True)
        (tmp_path / "sys" / "i2c-9" / "name").write_text(f"{name}\n")
        monkeypatch.setattr(linux, "SYSFS", tmp_path / "sys")
        outcome = backlit(f"{self.PROGRAM} {url}")
        assert (outcome.status == 1, "CP2112" in outcome.err, MTP_COMMAND not in wire.writes) == (is_risky,) * 3
        assert backlit(f"{self.PROGRAM} {url} --force").status == 0

    def test_a_refusal_cannot_be_forced(self, backlit, wire, monkeypatch):
        monkeypatch.setattr(SimulatorTransport, "mtp_refusal", "Not through this.")
        outcome = backlit(f"{self.PROGRAM} sim --force")
        assert outcome.status == 1
        assert outcome.err == "FAIL: Not through this.\n"
        assert (MTP_COMMAND in wire.writes) is False

    def test_a_caveat_is_shown_and_logged(self, backlit, monkeypatch, home):
        monkeypatch.setattr(SimulatorTransport, "mtp_caveat", "Mind the gap.")
        outcome = backlit(f"{self.PROGRAM} sim")
        assert outcome.status == 0
        assert "note: Mind the gap." in outcome.out
        assert "Mind the gap." in (home / "mtp-log.jsonl").read_text()

    def test_without_a_lock_file_commands_work_and_programming_needs_force(self, backlit, monkeypatch, tmp_path):
        monkeypatch.setenv("BACKLIT_LOCKS", str(tmp_path / "missing"))
        outcome = backlit(f"dump -d rtq4554 -b {FILE}")
        assert outcome.status == 0
        assert "BACKLIT_LOCKS" in outcome.err
        assert [backlit(f"{self.PROGRAM} {FILE} {force}").status for force in ("", "--force")] == [1, 0]


def raise_an_open_string(device):
    with device.bench._simulator.changing() as board:
        board.registers.words[2] |= 1


def test_a_fault_of_a_board_that_has_gone_is_not_reported_on_the_next():
    with api.connect("mpq3364", FILE) as watcher, api.connect("mpq3364", FILE) as idle:
        raise_an_open_string(watcher)
        assert watcher.status().faults == ("FT_LEDO",)
        watcher.bench.set(bus="no-answer")
        with pytest.raises(api.NoAnswer):
            watcher.status()
        watcher.bench.set(bus="ok")
        with api.connect("mpq3364", FILE) as later:
            assert later.status().faults == ()
        assert "another board's" in idle.status().findings[0].text, "it may as well have been a glitch"


def test_a_fault_that_another_cleared_may_be_another_boards_and_says_so():
    with api.connect("mpq3364", FILE) as watcher, api.connect("mpq3364", FILE) as other:
        raise_an_open_string(watcher)
        assert "another board's" not in watcher.status().findings[0].text
        assert "another board's" in other.status().findings[0].text


def test_a_backlit_that_has_not_reported_a_fault_does_not_settle_it():
    with api.connect("mpq3364", FILE) as watcher:
        with api.connect("mpq3364", FILE) as other:
            with other.bench._simulator.changing() as board:
                board.registers.words[2] |= 2
            assert other.status().faults == ("FT_LEDS",)
            raise_an_open_string(watcher)
            watcher.status()
            other.get("MODE")  # it hears of the open string, but never reads that register
        with api.connect("mpq3364", FILE) as later:
            assert later.status().faults == ("FT_LEDO",)


def test_others_lose_contact_when_one_programs_or_fails_in_mtp_read_mode(wire):
    with api.connect("rtq4554", FILE) as watcher, api.connect("rtq4554", FILE) as other:

        def has_lost_contact():
            before = watcher._connection.contact
            watcher.status()
            return watcher._connection.contact != before

        other.read_mtp()
        assert not has_lost_contact()
        other.program_mtp(write_profile("p.toml", "rtq4554", "SLOPE_SEL = 4"))
        assert has_lost_contact()

        def drop_the_link(board, kind, text):
            if text == "2C FE 00 00":
                raise api.BusError("The link dropped.")

        wire.before = drop_the_link
        with pytest.raises(api.BusError):
            other.read_mtp()
        wire.before = None
        assert has_lost_contact()
