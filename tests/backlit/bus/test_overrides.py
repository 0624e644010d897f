"""Each override waives one check, and none turns a dead bus into a verdict."""

from pathlib import Path

import pytest

import backlit as api
from backlit.health.monitor import Poller
from tests.rig.bench import BUS_CHIPS, connect, new_board, write_profile
from tests.rig.fake_i2c_dev import fake_node, only_linux
from transports.simulator.board import SimulatedBoard

BASE = {"rtq4554": "0x2c", "lp8866s": "0x2a", "lpq3336": "0x2a", "mpq3364": "0x38"}
OVERRIDES = ["--force", "--allow driver", "--allow identity", "--allow RISK"]


def every_byte_reads(monkeypatch, byte):
    monkeypatch.setattr(SimulatedBoard, "read", lambda board, address, register, length: bytes([byte] * length))


@pytest.mark.parametrize("chip", BUS_CHIPS)
@pytest.mark.parametrize("byte", [0x00, 0xFF])
@pytest.mark.parametrize("override", OVERRIDES)
@pytest.mark.sampled
def test_a_dead_bus_can_be_dumped_but_gives_no_verdict(backlit, monkeypatch, wire, chip, byte, override):
    every_byte_reads(monkeypatch, byte)
    target = f"-d {chip} -b sim -a {BASE[chip]} {override}"
    dumped = backlit(f"dump --json {target}")
    assert dumped.status == 0 and "say nothing of the chip" in dumped.err
    assert {word & 0xFF for word in dumped.json["registers"].values()} == {byte} and "faults" not in dumped.json
    for command in ("faults", "watch --count 2", "diff defaults", "save out.toml"):
        outcome = backlit(f"{command} {target}")
        assert outcome.status == 3 and "none" not in outcome.out and "No diff" not in outcome.out, command
    assert wire.writes == [] and not Path("out.toml").exists()


def test_without_an_override_it_is_not_dumped(backlit, monkeypatch):
    every_byte_reads(monkeypatch, 0)
    assert backlit("dump -d rtq4554 -b sim -a 0x2c").status == 3
    assert backlit("dump -d rtq4554 -b sim --force").status == 0, "although every address answers"


@pytest.mark.parametrize("chip", BUS_CHIPS)
@pytest.mark.parametrize("byte", [0x00, 0xFF])
def test_a_line_that_sticks_in_the_middle_of_a_poll_is_noticed(monkeypatch, wire, chip, byte):
    connection, _ = connect(chip)
    poller = Poller(connection)
    read = SimulatedBoard.read
    before = len(wire.reads)
    poller.poll()
    for sound_reads in range(len(wire.reads) - before):
        poller.refresh_settings()
        left = iter(range(sound_reads))
        monkeypatch.setattr(
            SimulatedBoard,
            "read",
            lambda board, *where, left=left: (
                bytes([byte] * where[2]) if next(left, None) is None else read(board, *where)
            ),
        )
        sample = poller.poll()
        assert sample.error and not sample.consumed, sound_reads
        monkeypatch.setattr(SimulatedBoard, "read", read)
        assert not poller.poll().error


def test_a_register_that_really_holds_every_fault_is_believed():
    connection, board = connect("mpq3364")
    board.registers.words[2] = 0xFF
    assert "FT_OTP" in Poller(connection).poll().consumed


@pytest.mark.parametrize(
    ("override", "goes_on"), [("driver,risk", False), ("identity", True), ("driver --allow identity", True)]
)
def test_another_part_needs_its_own_override_and_is_still_doubted(backlit, monkeypatch, override, goes_on):
    read = SimulatedBoard.read
    monkeypatch.setattr(SimulatedBoard, "read", lambda b, at, reg, n: b"\0" if reg == 3 else read(b, at, reg, n))
    outcome = backlit(f"faults -d mpq3364 -b sim -a 0x38 --allow {override}")
    assert outcome.status == (1 if goes_on else 3)
    assert ("Faults: unknown" in outcome.out) == goes_on


def test_messages_recommend_the_narrowest_override(backlit, monkeypatch):
    assert "--allow risk" in backlit("set DAC_CRC_EN=1 -d rtq4554 -b sim").err
    assert "Did you mean driver?" in backlit("dump -d rtq4554 -b sim --allow drivers").err
    every_byte_reads(monkeypatch, 0x55)
    assert "--allow identity" in backlit("dump -d rtq4554 -b sim -a 0x2c").err


def test_a_script_is_told_its_own_spelling_of_the_override():
    with api.connect("rtq4554", "sim") as chip, pytest.raises(api.InputError, match='allow="risk"'):
        chip.set(DAC_CRC_EN=1)


def test_clearing_is_not_called_done_on_a_part_that_was_not_identified(backlit, monkeypatch):
    backlit("bench -d lp8866s -b sim:board.json vin=60V")
    backlit("bench -d lp8866s -b sim:board.json vin=12V")
    monkeypatch.setattr("backlit.bus.identity.mismatch", lambda chip, replies, order: "it differs")
    outcome = backlit("faults --clear -d lp8866s -b sim:board.json -a 0x2a --allow identity")
    assert "VINOVP" in outcome.out
    assert "Whether the faults have gone is unknown." in outcome.out


@only_linux
def test_allowing_a_driver_allows_nothing_else(backlit, monkeypatch, wire):
    url, kernel = fake_node(monkeypatch, new_board("rtq4554", api.BusOptions().clock))
    kernel.owned = {0x2C, 0x2D, 0x2E}
    assert "--allow driver" in backlit(f"dump -d rtq4554 -b {url} --allow identity,risk").err
    assert backlit(f"set DAC_CRC_EN=1 -d rtq4554 -b {url} --allow driver").status == 2
    with api.connect("rtq4554", url, allow=["driver"]) as chip:
        chip.set(DP_BRT=1)
    assert wire.writes == ["2C 28 01 00"]


def test_a_script_stores_a_risky_image_only_if_it_says_so():
    path = write_profile("p.toml", "rtq4554", "LED_CURRENT = 0")
    for options, outcome in (({"force": True}, "refused"), ({"allow": "risk"}, "programmed")):
        with api.connect("rtq4554", "sim", virtual_time=True, **options) as chip:
            assert chip.program_mtp(path).outcome == outcome


@only_linux
def test_a_short_count_from_the_kernel_is_no_answer(monkeypatch):
    board = new_board("rtq4554", api.BusOptions().clock)
    url, kernel = fake_node(monkeypatch, board)
    kernel.no_answer = None
    with api.connect("rtq4554", url) as chip:
        assert chip.status().state == "NORMAL"
        board.set({"bus": "no-answer"})
        for action in (chip.status, lambda: chip._connection.transport.write(0x2C, b"\x28\0\0")):
            with pytest.raises(api.NoAnswer):
                action()


def test_a_chip_left_in_mtp_read_mode_does_not_show_stored_values_as_live():
    with api.connect("rtq4554", "sim", virtual_time=True) as chip:
        chip.set(SLOPE_SEL=4)
        board = chip._connection.simulator.simulation
        for look in (lambda: chip.get("SLOPE_SEL").raw == 4, lambda: chip.status().state == "NORMAL"):
            board.write(0x2C, b"\xfe\x00\x01")  # as a Backlit on another machine leaves it when its link drops
            chip.sleep(0.1)
            assert look()


def test_a_power_cycle_that_did_not_happen_is_no_proof(backlit, monkeypatch):
    monkeypatch.setattr("transports.simulator.transport.SimulatorTransport.set_enable", lambda self, high: None)
    outcome = backlit("mtp program -y --power-cycle -b sim", write_profile("p.toml", "rtq4554", "SLOPE_SEL = 4"))
    assert outcome.status == 3 and "kept answering with EN low" in outcome.err and "PASS" not in outcome.out


OWN_CHIP = """
format = 1
id = "own"
name = "OWN1"
bus = {{ addresses = [{address}], register_bits = 8 }}
{identity}
[registers.ID]
address = 0x7F
reset = 0x5A
{clearing}
"""


@pytest.mark.parametrize("address", [0x2A, 0x2C, 0x2D, 0x38])
@pytest.mark.parametrize("has_identity", [True, False])
def test_a_users_own_chip_keeps_its_faults_through_a_scan(backlit, home, wire, address, has_identity):
    """Every register that a built-in chip could be asked for clears on read."""
    clearing = "".join(
        f'[registers.R{at}]\naddress = {at}\nfields.F{at} = {{ bits = 0, access = "read-clear" }}\n'
        for at in (*range(0x16), 0x4E, 0x50, 0x52, 0x88, 0xA4, 0xA6, 0xC2, 0xE8)
    )
    identity = "identity.ID = { mask = 0xFF, value = 0x5A }" * has_identity
    (home / "devices").mkdir(parents=True)
    (home / "devices" / "own.toml").write_text(OWN_CHIP.format(address=address, identity=identity, clearing=clearing))
    found = backlit("scan --json -d own -b sim:own.json").json["found"]
    assert [(one["address"], one["chips"]) for one in found if one["chips"]] == [(address, ["own"])]
    cleared = {f"{address:02X} {at:02X}" for at in (*range(0x16), 0x4E, 0x50, 0x52, 0x88, 0xA4, 0xA6, 0xC2, 0xE8)}
    assert cleared.isdisjoint(wire.reads)
