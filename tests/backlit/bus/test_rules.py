"""The seven rules of the bus. Expected bytes are worked out from the datasheets."""

import random

import pytest

import backlit as api
from tests import datasheet
from tests.rig.bench import BUS_CHIPS, MTP_COMMAND, connect, write, write_profile
from transports.simulator.board import SimulatedBoard

BASE = {"rtq4554": 0x2C, "lp8866s": 0x2A, "lpq3336": 0x2A, "mpq3364": 0x38}


class TestReadingWritesNothing:
    @pytest.mark.parametrize("chip", BUS_CHIPS)
    @pytest.mark.parametrize("command", ["scan", "dump", "faults", "watch --count 3", "save out.toml", "diff defaults"])
    def test_no_write(self, backlit, wire, chip, command):
        assert backlit(f"{command} -d {chip} -b sim").status == 0
        assert wire.reads and not wire.writes

    def test_mtp_read_mode_is_left_and_logged(self, backlit, wire):
        with api.connect("rtq4554", "sim:board.json") as chip, chip.bench._simulator.changing() as board:
            board.write(0x2C, b"\xfe\x00\x01")
        outcome = backlit("dump -d rtq4554 -b sim:board.json")
        assert wire.writes[1:] == ["2C FE 00 00"]
        assert "MTP-read mode" in outcome.err


class TestIdentityComesFirst:
    @pytest.mark.parametrize("chip", BUS_CHIPS)
    @pytest.mark.parametrize(("byte", "words"), [(0x00, "zero"), (0xFF, "all ones"), (0x55, "does not look like")])
    def test_a_dead_bus_or_another_part_stops_a_write(self, backlit, wire, monkeypatch, chip, byte, words):
        monkeypatch.setattr(SimulatedBoard, "read", lambda board, address, register, length: bytes([byte] * length))
        command = f"set {'OTID' if chip == 'mpq3364' else 'LED_CURRENT'}=1 -d {chip} -b sim -a {BASE[chip]}"
        outcome = backlit(command)
        assert outcome.status == 3
        assert words in outcome.err
        assert wire.writes == []
        backlit(f"{command} --force")
        assert len(wire.writes) == (byte == 0x55), "only another part is written to, never a dead bus"

    @pytest.mark.parametrize(("chip", "write"), [("rtq4554", "2D C2 01 23"), ("lpq3336", "2A 02 01 23")])
    def test_a_part_that_answers_high_byte_first_is_written_so(self, backlit, monkeypatch, chip, write):
        read = SimulatedBoard.read
        store = SimulatedBoard.write
        sent = []
        monkeypatch.setattr(SimulatedBoard, "read", lambda *arguments: read(*arguments)[::-1])
        monkeypatch.setattr(
            SimulatedBoard,
            "write",
            lambda b, at, data: (
                sent.append(f"{at:02X} {data.hex(' ').upper()}"),
                store(b, at, data[:1] + data[:0:-1]),
            ),
        )
        outcome = backlit(f"set LED_CURRENT=0x123 -d {chip} -b sim")
        assert outcome.status == 0
        assert sent == [write]
        assert "high byte first" in outcome.err

    def test_two_answering_addresses_need_a_choice(self, backlit, monkeypatch):
        read = SimulatedBoard.read
        monkeypatch.setattr(
            SimulatedBoard, "read", lambda board, at, *rest: b"\x11" if at == 0x39 else read(board, at, *rest)
        )
        outcome = backlit("dump -d mpq3364 -b sim")
        assert outcome.status == 3
        assert "0x38, 0x39" in outcome.err
        assert backlit("dump -d mpq3364 -b sim -a 0x38").status == 0

    def test_a_line_that_sticks_later_is_not_taken_for_success(self):
        connection, board = connect("rtq4554")
        board.set({"bus": "stuck-sda"})
        with pytest.raises(api.BusError, match="stuck low"):
            write(connection, {"DP_BRT": 0})


class TestOneFieldAlone:
    @pytest.mark.parametrize(
        ("chip", "assignment", "write"),
        [
            ("rtq4554", "SLOPE_SEL=256ms", "2C 40 90 00"),
            ("rtq4554", "dp_brt=50%", "2C 28 00 80"),
            ("rtq4554", "LED_CURRENT=800h", "2D C2 00 08"),
            ("rtq4554", "BST_FREQ_SEL=2.2MHz", "2E AE 3A 00"),
            ("rtq4554", "PWM_FREQ_SEL=19.53kHz", "2E AE CA 01"),
            ("rtq4554", "LED_FLTR_TIME_RISE=1us", "2E B4 14 DE"),
            ("rtq4554", "TSD_INT_EN=disabled", "2C 50 31 FF"),
            ("rtq4554", "BIST_INT_EN=enabled", "2C 4E 1F 7F"),
            ("rtq4554", "0x04E=0x280A", "2C 4E 1F 7D"),
            ("lp8866s", "BRT_MODE=0b10", "2A 04 A3 0A"),
            ("lp8866s", "LED_INT_EN=disabled", "2A 0C FD 00"),
            ("lp8866s", "FSET_INT_EN=Enabled", "2A 0A FC F5"),
            ("lpq3336", "EN_MIN_PWM_LIMIT=0", "2A 04 A2 08"),
            ("lpq3336", "VINOCP_INT_EN=disabled", "2A 08 7F 3F"),
            ("lpq3336", "I2C_ERROR_INT_EN=disabled", "2A 0C DF 00"),
            ("mpq3364", "MODE=analog", "38 00 42"),
            ("mpq3364", "FSW=1MHz", "38 01 30"),
            ("mpq3364", "SEN=enabled", "38 02 80"),
        ],
    )
    def test_exact_bytes(self, backlit, wire, chip, assignment, write):
        assert backlit(f"set {assignment} -d {chip} -b sim").status == 0
        assert wire.writes == [write]

    @pytest.mark.parametrize("chip", BUS_CHIPS)
    def test_every_writable_field_round_trips_and_no_other_bit_moves(self, chip):
        connection, board = connect(chip)
        board.set({"temperature": 180})  # a latched fault, which no write may clear
        words = board.registers.words
        rng = random.Random(1)
        writable = {
            at: {name: place for name, place in fields.items() if place[2] in ("rw", "enable")}
            for at, (_, fields) in datasheet.MAPS[chip].items()
        }
        for address, (_, fields) in datasheet.MAPS[chip].items():
            used = sum((2 << high) - (1 << low) for high, low, _ in fields.values())
            if writable[address] and chip != "mpq3364" and not any(place[2] == "enable" for place in fields.values()):
                words[address] |= rng.getrandbits(16) & ~used
            for name, (high, low, kind) in writable[address].items():
                top = (1 << high - low + 1) - 1
                codes = [0, 2] if kind == "enable" else {*range(min(top, 8)), top, rng.randint(0, top)}
                for code in set(codes) - set(datasheet.RESERVED_CODES[chip].get(name, ())):
                    before = connection.read_all()
                    write(connection, {name: code}, allow_risk=True)
                    assert connection.read_all() == before | {address: before[address] & ~(top << low) | code << low}, (
                        name
                    )

    def test_a_clear_touches_only_the_faults_that_were_seen(self, wire):
        connection, board = connect("rtq4554")
        board.set({"temperature": 170, "iset_short": True})
        board.set({"temperature": 30, "iset_short": False})
        assert connection.clear_faults(["TSD_STAT"]) == {0x54: 0x2000}
        assert wire.writes == ["2C 54 03 00"]


class TestWritesAreReadBack:
    def test_a_write_that_does_not_stick_fails(self, backlit, monkeypatch):
        monkeypatch.setattr(SimulatedBoard, "write", lambda *arguments: None)
        outcome = backlit("set TSD_INT_EN=disabled -d rtq4554 -b sim")
        assert outcome.status == 1
        assert "TSD_INT_EN reads enabled instead of disabled" in outcome.err

    def test_after_a_lost_acknowledge_the_read_back_decides(self, wire):
        connection, board = connect("lp8866s")
        board.set({"bus": "lost-ack"})
        assert write(connection, {"DISPLAY_BRT": 7}) == {0: 7}
        assert len(wire.writes) == 1 and "not acknowledged" in connection.take_notes()[0]


class TestNoFaultIsLost:
    @pytest.mark.parametrize(
        "command",
        [
            "dump",
            "get SEN",
            "get FT_OTP --json",
            "set DISABLE_IC=1",
            "set 0x02=0x80",
            "save p.toml",
            "diff defaults",
            "faults",
            "watch --count 1",
            "apply on.toml --dry-run",
        ],
    )
    def test_whichever_command_reads_it_reports_it(self, backlit, command):
        target = "-d mpq3364 -b sim:board.json"
        write_profile("on.toml", "mpq3364", "SEN = 1")
        backlit(f"bench string1=open {target}")
        backlit(f"bench string1=ok {target}")
        backlit(f"scan {target}")
        backlit(f"get MODE {target}")
        outcome = backlit(f"{command} {target}")
        assert "FT_LEDO" in outcome.out + outcome.err
        assert backlit(f"faults --json {target}").json["faults"] == []

    def test_a_script_that_never_asks_is_warned(self):
        chip = api.connect("mpq3364", "sim", virtual_time=True)
        chip.bench.set(temperature=180)
        chip.set(SEN=1)
        with pytest.warns(UserWarning, match="FT_OTP"):
            chip.close()


class TestRequestsAreCheckedWhole:
    @pytest.mark.parametrize(
        ("bad", "words"),
        [
            ("SLOPE_SEL=300ms", "256 ms (4)"),
            ("SLOPE_SEL=8", "1024 ms (7)"),
            ("DITHER_SEL=5", "reserved code"),
            ("DP_BRT=101%", "0 % to 100 %"),
            ("DP_BRT=-1", "0 to 65535"),
            ("DP_BRT=0.5", "0 to 65535"),
            ("TSD_INT_EN=1", "disabled or enabled"),
            ("SLOPE_SEL=256Hz", "256 ms"),
            ("LED_FLTR_TIME_RISE=250ns", "steps of 200 ns"),
            ("SLOP_SEL=1", "Did you mean SLOPE_SEL?"),
            ("FSM_LIVE_STAT=1", "read-only"),
            ("TSD_CLR=1", "faults --clear"),
            ("0x054=3", "faults --clear"),
            ("MTP_PROGRAMMING=1", "backlit mtp"),
            ("0xFE=0x8000", "backlit mtp"),
            ("0x288=0", "no register at 0x288"),
            ("0x040=0x00B4", "reserved bits"),
            ("DAC_CRC_EN=1", "--allow risk"),
            ("0x2B4=0xFE2C", "--allow risk"),
            ("LED_CURRENT=6", "two different values"),
            ("DP_BRT", "NAME=VALUE"),
            ("DITHER_SEL=reserved5", "--allow risk"),
        ],
    )
    def test_one_bad_value_stops_them_all(self, backlit, wire, bad, words):
        outcome = backlit(f"set LED_CURRENT=5 {bad} -d rtq4554 -b sim")
        assert outcome.status == 2, outcome.err
        assert wire.writes == [], outcome.err
        assert words in outcome.err, outcome.err


def test_the_mtp_command_goes_out_once_even_unacknowledged(backlit, wire):
    wire.before = lambda board, kind, text: text == MTP_COMMAND and board.set({"bus": "lost-ack"})
    outcome = backlit("mtp program --yes -b sim", write_profile("p.toml", "rtq4554", "SLOPE_SEL = 1"))
    assert outcome.status == 0
    assert wire.writes.count(MTP_COMMAND) == 1
