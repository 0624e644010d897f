import errno
from pathlib import Path

import pytest

from backlit.bus.connection import Connection
from backlit.health.monitor import Poller
from devices.description.catalog import load_chip
from tests.rig.bench import new_board
from tests.rig.fake_i2c_dev import fake_node, only_linux
from transports import linux


@only_linux
class TestLinux:
    @pytest.mark.parametrize("code", ["ENXIO", "EREMOTEIO", "ENODEV", "EIO", "ETIMEDOUT"])
    def test_every_adapters_way_of_saying_no_answer(self, monkeypatch, backlit, code):
        url, kernel = fake_node(monkeypatch, new_board("mpq3364"))
        kernel.no_answer = getattr(errno, code)
        assert backlit(f"get ID --json -d mpq3364 -b {url}").json["ID"]["raw"] == 0x27

    @pytest.mark.parametrize("command", ["dump", "dump -a 0x38", "dump -a 0x50", "scan", "doctor"])
    def test_a_time_out_may_be_a_held_clock(self, monkeypatch, backlit, command):
        url, kernel = fake_node(monkeypatch, board := new_board("mpq3364"))
        board.set({"bus": "no-answer"})
        kernel.no_answer = errno.ETIMEDOUT
        outcome = backlit(f"{command} -d mpq3364 -b {url}")
        assert outcome.status and "hold the clock low" in outcome.out + outcome.err

    @pytest.mark.parametrize("smbus_only", [False, True])
    def test_an_address_that_a_driver_owns_needs_force(self, monkeypatch, backlit, wire, smbus_only):
        url, kernel = fake_node(monkeypatch, new_board("mpq3364"), smbus_only=smbus_only)
        kernel.owned = {0x38}
        outcome = backlit(f"set PSE=1 -d mpq3364 -b {url}")
        assert outcome.status == 3
        assert "kernel driver" in outcome.err
        assert ("38 03" in wire.reads) is False
        assert backlit(f"set PSE=1 --force -d mpq3364 -b {url}").status == 0
        assert wire.writes == ["38 01 A8"]

    def test_scan_probes_the_documented_addresses_only(self, monkeypatch, backlit, wire):
        url, _ = fake_node(monkeypatch, new_board("mpq3364"))
        assert backlit(f"scan --json -b {url}").json["found"] == [{"address": 0x38, "chips": ["mpq3364"], "remark": ""}]
        assert {read[:2] for read in wire.reads} == {"28", "29", "2A", "2B", "2C", "38", "39", "3A", "3B", "3C"}
        assert "38 02" not in wire.reads

    def test_open_failures(self, monkeypatch, backlit, tmp_path):
        assert "modprobe i2c-dev" in backlit(f"dump -d rtq4554 -b {tmp_path}/i2c-77").err
        (tmp_path / "plain").touch()
        assert "not an I2C bus" in backlit(f"dump -d rtq4554 -b {tmp_path}/plain").err

        def deny(bus, path):
            raise PermissionError(errno.EACCES, "Permission denied")

        monkeypatch.setattr("smbus2.SMBus.open", deny)
        assert "i2c group" in backlit(f"dump -d rtq4554 -b {tmp_path}/plain").err

    def test_an_unplugged_adapter_is_named_and_taken_back(self, monkeypatch):
        url, kernel = fake_node(monkeypatch, new_board("lp8866s"))
        poller = Poller(Connection.open(load_chip("lp8866s"), url))
        Path(url).unlink()
        kernel.board.set({"bus": "no-answer"})
        assert "unplugged" in poller.poll().error.cause
        assert poller.poll().error
        Path(url).touch()
        kernel.board.set({"bus": "ok"})
        assert poller.poll().state == "NORMAL"

    def test_buses_are_listed_by_name(self, monkeypatch, backlit, tmp_path):
        for number, name in ((10, "CP2112"), (2, "i915 gmbus")):
            (tmp_path / f"i2c-{number}").mkdir()
            (tmp_path / f"i2c-{number}" / "name").write_text(f"{name}\n")
        monkeypatch.setattr(linux, "SYSFS", tmp_path)
        assert [(bus["url"], bus["description"]) for bus in backlit("buses --json").json["buses"]][:2] == [
            ("/dev/i2c-2", "i915 gmbus"),
            ("/dev/i2c-10", "CP2112"),
        ]
