"""Switching the chip, through EN and by the user's commands."""

import signal
import subprocess
import sys
from pathlib import Path

import pytest

import backlit as api
from backlit.bus.power import PowerCommands
from backlit.mtp import journal
from backlit.mtp.run import ProductionRun
from support import user_commands
from support.clock import Clock
from tests.rig.adapters.mcp2221 import Hidapi
from tests.rig.bench import BUS_CHIPS, MAIN, MTP_COMMAND, new_board, write_profile
from tests.rig.fake_i2c_dev import fake_node, only_linux
from tests.rig.fixture import Fixture, holds_image
from tests.rig.supply import fake_supply
from transports.simulator.board import SimulatedBoard

BOARD = "-b sim:board.json"
PROGRAM = "mtp program p.toml --yes --json --power-cycle"


@pytest.fixture(autouse=True)
def image():
    write_profile("p.toml", "rtq4554", "SLOPE_SEL = 4")


@pytest.fixture
def levels(monkeypatch):
    """Each level that EN is given, with its time."""
    given = []
    set_inputs = SimulatedBoard.set

    def watched(board, inputs):
        if "enable" in inputs:
            given.append((inputs["enable"], board.clock.now()))
        set_inputs(board, inputs)

    monkeypatch.setattr(SimulatedBoard, "set", watched)
    return given


class TestEnable:
    @pytest.mark.parametrize("chip", BUS_CHIPS)
    def test_off_and_on_each_say_what_the_bus_showed(self, backlit, wire, chip):
        target = f"-d {chip} {BOARD}"
        assert backlit(f"enable off --json {target}").json["answers"] is False
        assert backlit(f"faults {target}").status == 3
        assert "did not answer before either" in backlit(f"enable off {target}").err
        assert "answers with EN high" in backlit(f"enable ON {target}").out
        assert backlit(f"faults {target}").status == 0
        assert not wire.writes

    @pytest.mark.parametrize("chip", ["rtq4554", "lp8866s"])
    def test_a_cycle_outlasts_the_discharge_and_ends_a_latched_fault(self, backlit, levels, chip):
        target = f"-d {chip} {BOARD}"
        backlit(f"bench string1=open {target}")
        backlit(f"bench string1=ok {target}")
        assert backlit(f"faults {target}").status == 1
        assert backlit(f"enable cycle {target}").status == 0
        (low, fell), (high, rose) = levels
        assert (low, high) == (False, True) and rose - fell > 0.4  # both datasheets give 400 ms at most
        assert backlit(f"faults {target}").status == 0

    def test_a_longer_discharge_in_a_users_descriptor_is_waited_for(self, backlit, levels):
        Path("slow.toml").write_text('format = 1\nextends = "lp8866s"\nid = "slow"\n[constants]\ndischarge = 3.0\n')
        assert backlit("enable cycle -d slow.toml -b sim").status == 0
        assert levels[1][1] - levels[0][1] > 3

    @pytest.mark.parametrize("action", ["off", "cycle"])
    def test_a_pin_that_is_not_wired_is_found_out(self, backlit, usb, action):
        adapter = usb.plug(new_board("rtq4554", Clock()))
        outcome = backlit(f"enable {action} -d rtq4554 -b ftdi://ftdi:232h/1?en=AD4")
        assert outcome.status == 3 and "kept answering with EN low" in outcome.err
        assert bool(adapter.edges[-1][2] & 0x10) == (action == "cycle")

    def test_a_chip_that_does_not_come_back_is_an_error(self, backlit):
        backlit(f"bench bus=no-answer -d rtq4554 {BOARD}")
        outcome = backlit(f"enable cycle -d rtq4554 {BOARD}")
        assert outcome.status == 3 and "does not answer with EN high" in outcome.err

    def test_it_clears_no_fault_of_another_chip_by_reading(self, backlit, usb, wire):
        usb.plug(new_board("mpq3364", Clock()))
        outcome = backlit("enable on -d lp8864 -a 0x38 -b ftdi://ftdi:232h/1?en=AD4")
        assert outcome.status == 3 and "may not be the chip" in outcome.err
        assert set(wire.reads) == {"38 03"}

    def test_a_chip_with_no_bus_is_switched_unseen(self, backlit, levels):
        outcome = backlit("enable cycle --json -d mpq3386 -b sim")
        assert outcome.json["answers"] is None and [level for level, _ in levels] == [False, True]

    @pytest.mark.parametrize(
        ("words", "complaint"),
        [
            ("enable of", "Use on, off or cycle"),
            ("enable on", "?en=AD4"),
            ("enable on --on x", "off command is missing"),
            ("enable on --off= --on=", "an empty one"),
        ],
    )
    def test_bad_usage_switches_nothing(self, backlit, usb, words, complaint):
        usb.plug(new_board("rtq4554"))
        outcome = backlit(f"{words} -d rtq4554 -b ftdi://ftdi:232h/1")
        assert outcome.status == 2 and complaint in outcome.err

    def test_a_script_switches_on_a_chip_that_it_cannot_connect_to(self):
        api.enable("off", "rtq4554", "sim:board.json")
        with pytest.raises(api.NoAnswer):
            api.connect("rtq4554", "sim:board.json")
        with pytest.raises(api.InputError, match="on, off or cycle"):
            api.enable(True, "rtq4554", "sim:board.json")
        api.enable("on", "rtq4554", "sim:board.json")
        api.connect("rtq4554", "sim:board.json").close()

    def test_silence_at_the_wrong_address_does_not_pass_for_a_board_that_is_off(self, backlit, monkeypatch):
        fake_supply(monkeypatch, lambda: None)
        assert backlit(f"enable off --off nothing --on nothing -a 0x3c -d rtq4554 {BOARD}").status == 3
        with pytest.raises(api.ChipError, match="nothing shows that it went off"):
            api.enable("off", "rtq4554", "sim:board.json", 0x3C, off="nothing", on="nothing")

    def test_a_cycle_of_a_chip_that_was_silent_tells_scripts_so(self, backlit, caplog):
        api.enable("off", "rtq4554", "sim:board.json")
        assert backlit(f"enable cycle --json -d rtq4554 {BOARD}").json["answered_before"] is False
        api.enable("off", "rtq4554", "sim:board.json")
        api.enable("cycle", "rtq4554", "sim:board.json")
        assert "nothing shows that it went off" in caplog.text

    def test_a_script_switches_and_goes_on(self):
        with api.connect("rtq4554", "sim", virtual_time=True) as chip:
            chip.set(SLOPE_SEL=4)
            chip.enable("off")
            with pytest.raises(api.NoAnswer):
                chip.get("SLOPE_SEL")
            chip.enable("on")
            assert chip.get("SLOPE_SEL").raw == 5
            assert "After the power cycle" in chip.program_mtp("p.toml", power_cycle=True).message


class TestPullUpsOnTheSwitchedRail:
    def test_an_mcp2221a_finds_its_lines_stuck(self, backlit, monkeypatch):
        adapter = Hidapi(monkeypatch).plug(new_board("rtq4554", Clock()), wired=True)
        adapter.has_switched_pull_ups = True
        outcome = backlit(f"{PROGRAM} -b mcp2221:?en=GP2")
        assert outcome.status == 0 and "After the power cycle" in outcome.json["message"]
        with api.connect("rtq4554", "mcp2221:?en=GP2") as chip:
            chip.enable("off")
            for _ in range(2):  # the second opens the adapter again
                with pytest.raises(api.BusError, match="stuck low"):
                    chip.status()
            chip.enable("on")
            assert chip.status().healthy

    def test_an_mcp2221a_opens_to_switch_such_a_board_on_by_a_command(self, backlit, monkeypatch):
        board = Hidapi(monkeypatch).plug(new_board("rtq4554", Clock())).board
        board.set({"bus": "stuck-sda"})
        fake_supply(monkeypatch, lambda: board)
        assert backlit("enable on --off cut --on join -d rtq4554 -b mcp2221:").status == 0

    def test_an_ftdi_adapter_sees_an_acknowledge_for_everything(self, backlit, usb, monkeypatch):
        board = usb.plug(new_board("rtq4554", Clock()), wired=True).board
        switch = board.set
        monkeypatch.setattr(board, "set", lambda now: switch(now | {"bus": "ok" if now["enable"] else "stuck-sda"}))
        assert backlit(f"{PROGRAM} -b ftdi://ftdi:232h/1?en=AD4").status == 0


@only_linux
class TestProofByCommands:
    @pytest.fixture
    def board(self, monkeypatch):
        board = new_board("rtq4554", Clock())
        self.url, _ = fake_node(monkeypatch, board)
        self.ran = fake_supply(monkeypatch, lambda: board)
        return board

    def test_a_cycle_that_was_seen_is_a_proof(self, backlit, board):
        outcome = backlit(f"{PROGRAM} --off off --on on -b {self.url}")
        assert outcome.json["result"] == "programmed" and "your word" not in outcome.json["message"]
        assert self.ran == ["off", "on"]
        assert [entry.result for entry in journal.recent_entries()] == ["programmed", "verified"]

    @pytest.mark.parametrize(
        ("off", "on", "words"),
        [
            ("nothing", "on", "kept answering after the off command"),
            ("glitch", "on", "kept answering after the off command"),
            ("cut", "join", "fell silent, but was not reset"),
            ("on", "off", "wrong way round"),
            ("fail", "on", "off command failed"),
            ("off", "nothing", "does not answer after the on command"),
            ("off", "fail", "The board may be off"),
        ],
    )
    def test_any_other_is_unknown_and_the_board_is_switched_on_again(self, backlit, board, off, on, words):
        outcome = backlit(f"{PROGRAM} --off {off} --on {on} -b {self.url}")
        assert outcome.status == 3 and outcome.json["result"] == "unknown" and words in outcome.json["message"]
        assert self.ran == [off, on] and board.observe().mtp_write_cycles == 1
        assert journal.recent_entries()[-1].result == "unknown"
        if on in ("on", "join"):
            assert board.read(0x2C, 0xFE, 2) == b"\0\0", "it was left in MTP-read mode"

    def test_ctrl_c_during_the_cycle_does_not_hide_the_verdict(self, backlit, board, monkeypatch):
        run = user_commands.run_user_command
        interrupted = lambda *command: (signal.raise_signal(signal.SIGINT), run(*command))  # noqa: E731
        monkeypatch.setattr(user_commands, "run_user_command", interrupted)
        assert backlit(f"{PROGRAM} --off off --on on -b {self.url}").json["passed"]

    def test_a_chip_that_was_off_already_does_not_vouch_for_the_off_command(self, backlit, board):
        board.set({"vin": 0.0})
        assert "did not answer before" in backlit(f"enable cycle --off nothing --on on -d rtq4554 -b {self.url}").out

    def test_a_link_that_goes_down_with_the_board_shows_nothing(self, backlit, board, usb, monkeypatch):
        usb.plug(board)
        monkeypatch.setattr(user_commands, "run_user_command", lambda command, role: usb.adapters.clear())
        outcome = backlit(f"{PROGRAM} --off off --on on -b ftdi://ftdi:232h/1")
        assert outcome.json["result"] == "unknown" and "The link itself failed" in outcome.json["message"]

    @pytest.mark.parametrize("flags", ["--power-cycle", "--power-cycle --off off", "--off off --on on"])
    def test_a_proof_that_cannot_be_made_spends_no_write_cycle(self, backlit, board, wire, flags):
        assert backlit(f"mtp program p.toml --yes {flags} -b {self.url}").status == 2
        assert MTP_COMMAND not in wire.writes and not self.ran

    def test_a_profile_cannot_bring_commands(self, backlit, board):
        write_profile("p.toml", "rtq4554", "SLOPE_SEL = 4", 'off = "off"\non = "on"')
        assert backlit(f"{PROGRAM} -b {self.url}").status == 2
        assert not self.ran


class TestProductionRun:
    @pytest.fixture
    def bench(self, monkeypatch):
        bench = Fixture()
        bench.run = ProductionRun(bench.run.file.with_power_cycles(), bench.chip)
        self.ran = fake_supply(monkeypatch, lambda: bench.board)
        return bench

    @staticmethod
    def scan(bench, serial, commands):
        bench.run.scan(serial)
        bench.poll()
        bench.run.program(bench.connection, commands=commands)
        return bench.poll()

    def test_every_board_is_cycled_and_logged_once(self, bench):
        for serial in ("A1", "A2"):
            display = self.scan(bench, serial, PowerCommands("off", "on"))
            assert display.headline == "PASS" and "After the power cycle" in display.detail
            assert holds_image(bench.board)
            bench.swap()
        assert self.ran == ["off", "on"] * 2
        assert [entry.result for entry in bench.run.entries] == ["programmed"] * 2

    def test_the_cycle_does_not_count_as_a_swap(self, bench):
        self.scan(bench, "A1", PowerCommands("off", "on"))
        assert self.scan(bench, "A2", PowerCommands("off", "on")).headline == "NOT SWAPPED"

    def test_a_board_passes_only_once_its_cycle_was_seen(self, bench):
        assert self.scan(bench, "A1", PowerCommands("nothing", "on")).headline == "UNKNOWN"
        assert bench.run.counts.passed == 0
        assert self.scan(bench, "A1", PowerCommands("off", "on")).headline == "PASS"
        assert bench.commands == 1

    def test_without_its_commands_the_run_leaves_the_board_alone(self, bench):
        assert self.scan(bench, "A1", None).headline == "REFUSED"
        assert bench.commands == 0


@pytest.mark.slow
class TestRealCommands:
    @staticmethod
    def python(code):
        return subprocess.list2cmdline([sys.executable, "-c", code])

    def test_another_backlit_as_the_bench_supply(self):
        bench = subprocess.list2cmdline([*MAIN, "bench", "-d", "rtq4554", "-b", "sim:board.json"])
        outcome = subprocess.run(
            [*MAIN, *PROGRAM.split(), *BOARD.split(), "--off", f"{bench} vin=0V", "--on", f"{bench} vin=12V"],
            capture_output=True,
            encoding="utf-8",
        )
        assert outcome.returncode == 0 and "After the power cycle" in outcome.stdout, outcome.stderr

    def test_a_failure_gives_its_last_words(self):
        with pytest.raises(api.BacklitError, match="failed with status 1: no such port"):
            user_commands.run_user_command(self.python("import sys; sys.exit('no such port')"), "The off command")

    def test_the_password_in_a_command_that_fails_stays_out_of_the_log(self, backlit):
        command = self.python("import sys; sys.exit(1)") + " admin:hunter2"
        outcome = backlit(f"{PROGRAM} {BOARD}", "--off", command, "--on", command)
        assert "The off command failed" in outcome.json["message"]
        assert "hunter2" not in journal.log_path().read_text(encoding="utf-8")

    def test_one_that_asks_or_hangs_is_ended(self, monkeypatch):
        with pytest.raises(api.BacklitError, match="EOFError"):
            user_commands.run_user_command(self.python("input ()"), "It")
        monkeypatch.setattr(user_commands, "LONGEST_COMMAND", 0.2)
        with pytest.raises(api.BacklitError, match="did not end within"):
            user_commands.run_user_command(self.python("import time; time.sleep(60)"), "It")
