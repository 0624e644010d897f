"""Rule 9, with real processes on one board: through smbus2's ioctls, and through pyftdi's USB requests."""

import json
import os
import signal
import threading
import time
from itertools import groupby
from pathlib import Path

import pytest

from backlit.bus.sharing import turns
from tests.rig.bench import MTP_COMMAND, write_profile
from tests.rig.fake_i2c_dev import only_linux
from tests.rig.two_backlits.bench import shared_bench, wait_until  # noqa: F401

pytestmark = pytest.mark.slow

PROGRAM = "mtp program p.toml --yes --serial A1"
READ_MODE = "2C FE 00 01"


@pytest.fixture
def bench(shared_bench):  # noqa: F811
    write_profile("p.toml", "rtq4554", "SLOPE_SEL = 4")
    return shared_bench


def watched():
    return Path("watch.txt").read_text(errors="replace")


def silence_after_command(bench):
    index = [sent.text for sent in bench.sent].index(MTP_COMMAND)
    return bench.sent[index + 1].time - bench.sent[index].time


def polls_again(bench, client=0):
    since = len(bench.sent)
    wait_until(lambda: sum(sent.client == client for sent in bench.sent[since:]) > 60)


@only_linux
class TestOnLinux:
    def test_a_watcher_keeps_mtps_silence_and_never_sees_read_mode(self, bench, tmp_path):
        bench = bench("linux")
        bench.watch(0, env={"BACKLIT_HOME": str(tmp_path / "another user")})
        assert bench.run("set DP_BRT=5").returncode == 0
        Path("alias").symlink_to(bench.bus)
        outcome = bench.run(f"{PROGRAM} -b {tmp_path}/alias")
        assert outcome.returncode == 0, outcome.stderr
        assert "PASS" in outcome.stdout, outcome.stderr
        polls_again(bench)
        assert silence_after_command(bench) >= 0.825
        in_read_mode = False
        for sent in bench.sent:
            in_read_mode = {READ_MODE: True, "2C FE 00 00": False}.get(sent.text, in_read_mode)
            assert not (in_read_mode and sent.client == 0)
        assert "Waiting for another Backlit" in watched()
        assert "stale" not in watched()

    def test_two_writers_of_one_register_lose_nothing(self, bench):
        """SLOPE_SEL and DIMMING_MODE share 0x040."""
        bench = bench("linux")
        for name in ("SLOPE_SEL", "DIMMING_MODE"):
            Path(f"{name}.py").write_text(
                "import backlit, pathlib, time\n"
                "with backlit.connect() as chip:\n"
                f"    pathlib.Path('{name}.ready').touch()\n"
                "    while len(list(pathlib.Path().glob('*.ready'))) < 2: time.sleep(0.001)\n"
                "    for n in range(300):\n"
                f"        chip.set({name}=n % 2)\n"
                f"        assert chip.get('{name}').raw == n % 2\n"
            )
        writers = [bench.start(f"run {name}.py") for name in ("SLOPE_SEL", "DIMMING_MODE")]
        for writer in writers:
            _, errors = writer.communicate()
            assert writer.returncode == 0, errors
        assert len(list(groupby(sent.client for sent in bench.sent if sent.kind == "write"))) > 2, "they did overlap"

    @pytest.mark.parametrize("moment", [MTP_COMMAND, READ_MODE])
    def test_a_killed_holder_blocks_nobody_and_leaves_no_trouble(self, bench, moment):
        bench = bench("linux")
        bench.watch()
        holder = bench.start(PROGRAM)
        bench.before = lambda client, text: text == moment and holder.kill()
        assert holder.wait(60) == -signal.SIGKILL
        polls_again(bench)
        if moment == MTP_COMMAND:
            assert silence_after_command(bench) >= 0.8
        else:
            wait_until(lambda: "put back to its live registers" in watched())
            assert "Changed with no write" not in watched()
        assert "stale" not in watched()

    def test_a_wait_is_said_aloud_and_has_an_end(self, bench, backlit, monkeypatch, caplog):
        bench = bench("linux")
        is_stopped = threading.Event()
        holder = bench.start("mtp read")

        def stop(client, text):
            if text == READ_MODE:
                os.kill(holder.pid, signal.SIGSTOP)
                is_stopped.set()

        bench.before = stop
        assert is_stopped.wait(60)
        monkeypatch.setattr(turns, "LONGEST_WAIT", 0.4)
        for command in ("dump -d rtq4554", "scan"):
            outcome = backlit(f"{command} -b {bench.bus}")
            assert outcome.status == 3
            assert f"Another Backlit (process {holder.pid}) has kept" in outcome.err
        assert caplog.text.count("Waiting for another Backlit") == 2

    def test_a_fault_that_the_watcher_consumed_is_reported_by_a_command_once(self, bench):
        bench = bench("linux", "mpq3364")
        bench.watch()
        with bench.lock:
            bench.board.set({"string2": "open"})
        wait_until(lambda: "FT_LEDO" in watched())
        with bench.lock:
            bench.board.repair()
        polls_again(bench)
        first = bench.run("faults --json")
        second = bench.run("faults --json")
        assert first.returncode == 1
        assert "FT_LEDO" in json.loads(first.stdout)["faults"]
        assert second.returncode == 0
        assert json.loads(second.stdout)["faults"] == []


class TestOnFtdi:
    def test_a_second_backlit_sends_nothing_and_en_stays_high(self, bench):
        bench = bench("ftdi")
        watcher = bench.watch(0.2)
        bench.adapter.edges.clear()
        outcome = bench.run("dump -b ftdi://ftdi:232h:FT1/1")
        assert outcome.returncode == 3, outcome.stderr
        assert "in use by another Backlit" in outcome.stderr, outcome.stderr
        assert "Waiting for another Backlit" in outcome.stderr
        assert os.name == "nt" or f"process {watcher.pid}" in outcome.stderr
        assert set(bench.usb_requests) == {0}
        assert all(pins & direction & 0x10 for _, _, pins, direction in bench.adapter.edges)

    def test_nor_does_one_that_cannot_see_the_lock(self, bench, tmp_path):
        bench = bench("ftdi")
        bench.watch(0.2)
        outcome = bench.run("dump", env={"BACKLIT_LOCKS": str(tmp_path)})
        assert outcome.returncode == 3, outcome.stderr
        assert "in use by another program" in outcome.stderr, outcome.stderr
        assert set(bench.usb_requests) == {0}

    def test_a_command_cannot_spoil_an_mtp_write(self, bench):
        bench = bench("ftdi")
        others = []
        bench.before = lambda client, text: text == MTP_COMMAND and others.append(bench.start("faults"))
        assert "PASS" in bench.run(PROGRAM).stdout
        others[0].wait(60)
        assert silence_after_command(bench) >= 0.825
        assert [client for client, _ in groupby(bench.usb_requests)] in ([0], [0, 1])

    def test_a_killed_owner_frees_the_adapter_and_leaves_its_faults(self, bench):
        bench = bench("ftdi", "mpq3364")
        watcher = bench.watch(0.05)
        with bench.lock:
            bench.board.set({"string2": "open"})
        wait_until(lambda: "FT_LEDO" in watched())
        watcher.kill()
        watcher.wait()
        with bench.lock:
            bench.board.repair()
        time.sleep(0.05)
        assert "FT_LEDO" in json.loads(bench.run("faults --json").stdout)["faults"]
