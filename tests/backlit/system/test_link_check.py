import random
from itertools import count

import pytest

from backlit.bus.connection import Connection
from backlit.system.link_check import check_connection
from devices.description.catalog import load_chip
from support.errors import NoAnswer
from tests.rig.bench import BUS_CHIPS, new_board
from transports.simulator.board import SimulatedBoard

FTDI = "ftdi://ftdi:232h/1"


@pytest.fixture
def doctor(backlit):
    def run(chip="rtq4554", bus="sim", more=""):
        outcome = backlit(f"doctor --json -d {chip} -b {bus} {more}")
        checks = {check["name"]: check for check in outcome.json["checks"]}
        assert outcome.status == (outcome.json["link"]["verdict"] != "sound")
        return outcome.json["link"], checks

    return run


def spoil_reads(monkeypatch, spoil):
    """`spoil` gets the number of each read that the chip answers, and its bytes."""
    read = SimulatedBoard.read
    numbers = count()

    def spoilt(board, *place):
        data = read(board, *place)
        return spoil(next(numbers), data)

    monkeypatch.setattr(SimulatedBoard, "read", spoilt)


def unanswered():
    raise NoAnswer("No answer.")


@pytest.mark.parametrize("chip", BUS_CHIPS)
def test_a_sound_link_is_only_read(doctor, wire, chip):
    link, checks = doctor(chip)
    assert link["verdict"] == "sound"
    assert link["errors"] == 0
    assert wire.writes == []
    assert 200 <= link["reads"] <= len(wire.reads) and link["reads_per_second"] > 0
    assert "simulated" in checks["Bus"]["detail"] and checks["Byte order"]["known"]


def test_a_chip_left_in_mtp_read_mode_is_not_written_either(doctor, usb, wire):
    usb.plug(board := new_board("rtq4554"))
    mode = board.chip.fields["MTP_READ"]
    board.write(0x2C, bytes([mode.address & 0xFF]) + mode.mask.to_bytes(2, "little"))
    board.clock.sleep(1)
    wire.transfers.clear()
    assert "MTP-read mode" in doctor(bus=FTDI)[1] and not wire.writes


def test_faults_that_clear_on_reading_are_left_and_not_vouched_for(doctor, wire):
    _, checks = doctor("mpq3364")
    assert "38 02" not in wire.reads and not checks["Faults"]["known"]


def test_such_a_chip_is_not_read_as_another(doctor, usb, wire):
    usb.plug(new_board("mpq3364"))
    link, checks = doctor("lp8866s", FTDI, "-a 0x38 --force")
    assert "is the MPQ3364" in checks["Identity"]["detail"] and "38 02" not in wire.reads
    assert link["verdict"] == "unknown"


def test_what_differs_from_the_reset_values_is_listed(doctor, backlit):
    backlit("set SLOPE_SEL=256ms -d rtq4554 -b sim:a.json")
    link, checks = doctor(bus="sim:a.json")
    assert "0x00B0 -> 0x0090 (SLOPE_SEL: " in checks["Reset values"]["detail"] and link["verdict"] == "sound"
    assert link["registers"]["DEVICE_INFO"] == 0x000A


def test_the_other_byte_order_is_pointed_out(doctor, monkeypatch):
    spoil_reads(monkeypatch, lambda number, data: data[::-1])
    link, checks = doctor()
    assert "high byte first, which is NOT" in checks["Byte order"]["detail"]
    assert link["registers"]["DEVICE_INFO"] == 0x000A


def test_errors_are_counted_exactly(doctor, monkeypatch):
    flipped = (50, 121, 122)
    missed = (80, 200)
    spoil_reads(
        monkeypatch, lambda n, data: unanswered() if n in missed else bytes([data[0] ^ (n in flipped), data[1]])
    )
    link, checks = doctor()
    assert link["verdict"] == "wiring"
    assert link["errors"] == 5
    assert "5 errors in 320 reads (1.6%): 2 unanswered, 3 wrong" in checks["Reads"]["detail"]
    assert not checks["Faults"]["known"] and not checks["Reset values"]["known"]


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("chip", ["rtq4554", "lp8866s", "mpq3364"])
def test_a_noisy_cable_is_never_blamed_on_the_board(doctor, monkeypatch, chip, seed):
    dice = random.Random(seed)

    def noise(number, data):
        if dice.random() > 0.05:
            return data
        return unanswered() if dice.random() < 0.5 else bytes([data[0] ^ 1 << dice.randrange(8), *data[1:]])

    spoil_reads(monkeypatch, noise)
    assert doctor(chip)[0]["verdict"] == "wiring"


def test_a_fault_on_a_sound_link_is_the_boards(doctor, usb):
    usb.plug(board := new_board("rtq4554"))
    board.set({"string1": "open"})
    board.clock.sleep(3)
    link, checks = doctor(bus=FTDI)
    assert link["verdict"] == "board"
    assert link["errors"] == 0
    assert checks["Batching"]["ok"] is True
    assert "OPEN" in checks["Faults"]["detail"]


def test_another_part_is_the_boards_matter_and_is_hardly_read(doctor, monkeypatch, wire):
    spoil_reads(monkeypatch, lambda number, data: b"\x42\x17")
    link, checks = doctor()
    assert link["verdict"] == "board" and "DEVICE_INFO reads 0x1742" in checks["Identity"]["detail"]
    assert {read for read in wire.reads if read.startswith("2")} == {"2C 20", "2E B8"}  # the probe, and the ID


@pytest.mark.parametrize(
    ("trouble", "verdict"), [("no-answer", "unknown"), ("stuck-sda", "wiring"), ("unplugged", "adapter")]
)
def test_a_dead_bus(doctor, usb, trouble, verdict):
    usb.plug(board := new_board("rtq4554"))
    board.set({"bus": trouble})
    link, checks = doctor(bus=FTDI)
    assert link["verdict"] == verdict and "Faults" not in checks


def test_batches_that_differ_are_the_adapters_fault(doctor, usb):
    usb.plug(new_board("rtq4554")).corrupts_batches = True
    link, checks = doctor(bus=FTDI)
    assert link["verdict"] == "adapter"
    assert link["errors"] == 0
    assert checks["Batching"]["ok"] is False


def test_an_unplug_halfway(doctor, usb, monkeypatch):
    usb.plug(new_board("rtq4554"))
    spoil_reads(monkeypatch, lambda number, data: (number == 30 and usb.adapters.clear()) or data)
    assert doctor(bus=FTDI)[0]["verdict"] == "adapter"


@pytest.mark.parametrize("start", [100, 300, 330])
@pytest.mark.parametrize("event", ["gone", "stuck"])
def test_a_chip_that_goes_or_a_line_that_sticks_is_never_sound_or_free_of_faults(doctor, monkeypatch, event, start):
    spoil = unanswered if event == "gone" else lambda: b"\0\0"
    spoil_reads(monkeypatch, lambda number, data: spoil() if number >= start else data)
    link, checks = doctor()
    assert link["verdict"] in ("unknown", "wiring") and not checks.get("Faults", {}).get("known")


def test_the_environment_alone_sends_it_to_no_bus(backlit, monkeypatch, wire):
    monkeypatch.setenv("BACKLIT_DEVICE", "rtq4554")
    monkeypatch.setenv("BACKLIT_BUS", "sim")
    assert "link" not in backlit("doctor --json").json and not wire.transfers
    assert "Verdict" in backlit("doctor -b sim").out


def test_a_connection_that_gave_up_batching_is_still_told_why(usb):
    usb.plug(new_board("rtq4554")).corrupts_batches = True
    connection = Connection.open(load_chip("rtq4554"), FTDI)
    assert check_connection(connection).verdict == "adapter" and not connection.transport.batches_reads
