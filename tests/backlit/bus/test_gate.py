"""One gate: nothing else writes, and every route gets the same judgement from it."""

import ast
import contextlib
import logging
from pathlib import Path

import pytest

import backlit as api
from backlit.bus.changes import Request
from backlit.bus.gate import ChipChanged
from tests.rig.bench import MTP_COMMAND, ROOT, connect, write, write_profile

BOARD = "-d rtq4554 -b sim:board.json"
# 167 mA in four strings at 105 °C. The RTQ4554's junction is rated 125 °C, and its absolute maximum is 150 °C.
HOT = 'ambient = 105\nstrings = 4\nleds_per_string = 10\nled_vf = 3.1\nled_vf_spread = 0.15\nr_iset = "18.7k"'
LOW_SUPPLY = 'vin_min = "5 V"\nvin_max = "5.5 V"\nr_iset = "40k"'


def writers(path):
    """The lines that name a link's or a transport's `write`, whether to call it or to hand it on."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        owner = ast.unparse(node.value) if isinstance(node, ast.Attribute) and node.attr == "write" else ""
        if any(word in owner.lower() for word in ("link", "transport", "simulat", "asking")):
            yield node.lineno


def test_no_source_but_the_gate_writes_to_a_chip():
    sources = [path for folder in ("backlit", "cli", "gui") for path in (ROOT / folder).rglob("*.py")]
    writing = {path.relative_to(ROOT).as_posix() for path in sources if any(writers(path))}
    assert writing == {"backlit/bus/gate.py", "backlit/bus/link.py"}


def test_the_suite_notices_a_write_that_goes_round_the_gate():
    """tests/conftest.py watches every write of every test so, under whatever name it is made."""
    connection, _ = connect("rtq4554")
    around = compile("connection.link.write(connection.chip.registers[0x28], 0)", str(ROOT / "cli" / "x.py"), "exec")
    with pytest.raises(AssertionError, match="round the gate"):
        exec(around, {"connection": connection})


class TestErrorsOfTheBoardCheck:
    @pytest.mark.parametrize(
        "route", [f"apply p.toml {BOARD}", f"mtp program p.toml -y {BOARD}", "export p.toml --format c"]
    )
    def test_a_junction_past_its_absolute_maximum_is_refused(self, backlit, wire, route):
        write_profile("p.toml", "rtq4554", 'LED_CURRENT = "95 %"', HOT)
        refused = backlit(route)
        assert refused.status != 0 and "absolute maximum is 150 °C" in refused.err and "--allow risk" in refused.err
        assert "2D C2 32 0F" not in wire.writes
        assert backlit(f"{route} --allow driver,identity").status != 0
        allowed = backlit(f"{route} --allow risk")
        assert allowed.status == 0 and "150 °C" in allowed.out + allowed.err

    def test_a_junction_past_its_rating_alone_is_written_and_told(self, backlit):
        write_profile("p.toml", "rtq4554", 'LED_CURRENT = "45 %"', HOT)
        outcome = backlit(f"apply p.toml --json {BOARD}")
        assert outcome.status == 0 and "warning: These settings fail the board check. The junction" in outcome.err
        assert "125 °C" in outcome.json["findings"][0]["text"]

    @pytest.mark.parametrize(
        "route", [f"apply p.toml {BOARD}", "export p.toml --format c", f"set VIN_UVLO=7.3V --profile p.toml {BOARD}"]
    )
    def test_a_chip_that_cannot_start_is_told(self, backlit, route):
        write_profile("p.toml", "rtq4554", 'VIN_UVLO = "7.3 V"', LOW_SUPPLY)
        outcome = backlit(route)
        assert outcome.status == 0 and "to start" in outcome.err and "VIN_UVLO" in outcome.err

    def test_it_is_a_risk_for_mtp_and_a_logged_warning_in_a_script(self, wire, caplog):
        path = write_profile("p.toml", "rtq4554", 'VIN_UVLO = "7.3 V"', LOW_SUPPLY)
        with api.connect("rtq4554", "sim", virtual_time=True) as chip, caplog.at_level(logging.WARNING):
            assert chip.program_mtp(path).outcome == "refused" and MTP_COMMAND not in wire.writes
            chip.apply(path)
        assert "to start" in caplog.text

    def test_a_board_that_stays_in_danger_is_told_but_its_current_can_be_turned_down(self, backlit):
        write_profile("p.toml", "rtq4554", board=HOT)
        assert backlit(f"set SLOPE_SEL=1 --profile p.toml {BOARD}").err == ""
        lowered, faults = (backlit(f"{one} --profile p.toml {BOARD}") for one in ("set LED_CURRENT=90%", "faults"))
        assert lowered.status == 0
        assert "in danger" in lowered.err
        assert faults.status == 1
        assert "error: The board is in danger" in faults.out
        backlit(f"set LED_CURRENT=10% {BOARD}")
        assert backlit(f"faults --profile p.toml {BOARD}").status == 0

    def test_each_wrong_string_count_is_told(self, backlit):
        told = [backlit(f"set {BOARD}", f"LED_STRING_CFG={count} strings").err for count in (3, 2, 3, 4)]
        assert ["The board has 4 strings" in text for text in told] == [True, True, True, False]

    def test_a_simulated_board_is_known_to_every_route(self, backlit, wire):
        write_profile("p.toml", "rtq4554", "MOS_SEL = 1")
        for route in ("set MOS_SEL=1", "apply p.toml", "mtp program p.toml -y"):
            assert "P-channel" in backlit(f"{route} {BOARD}").err
        with api.connect("rtq4554", "sim") as chip, pytest.raises(api.InputError, match="P-channel"):
            chip.set(MOS_SEL=1)
        assert [sent for sent in wire.writes if not sent.startswith("2C FE")] == []


class TestAWriteMeantForTheChipAsItWas:
    def test_other_settings_stop_it(self, wire):
        connection, _ = connect("rtq4554")
        with pytest.raises(ChipChanged):
            connection.write(Request({"DP_BRT": 1}, expected={"SLOPE_SEL": 4}))
        connection.write(Request({"DP_BRT": 2}, expected={"SLOPE_SEL": 5}))
        assert wire.writes == ["2C 28 02 00"]

    def test_a_lost_contact_stops_it(self, wire):
        connection, board = connect("rtq4554")
        request = Request({"DP_BRT": 1}, contact=connection.contact)
        connection.write(request)
        board.set({"bus": "no-answer"})
        with pytest.raises(api.NoAnswer):
            connection.read_all()
        board.set({"bus": "ok"})
        with pytest.raises(ChipChanged):
            connection.write(request)
        assert wire.writes == ["2C 28 01 00"]


class TestAFailureHalfway:
    CODES = (("SLOPE_SEL", 4), ("LED_CURRENT", 5), ("DP_BRT", 6))

    def fail_at_the_second_write(self, wire, trouble):
        connection, _ = connect("rtq4554")
        wire.before = lambda board, kind, text: text == "2D C2 05 00" and trouble(board)
        with pytest.raises(api.BacklitError) as raised:
            write(connection, dict(self.CODES))
        return raised.value

    def test_a_board_that_goes_leaves_that_write_uncertain(self, wire):
        error = self.fail_at_the_second_write(wire, lambda board: board.set({"bus": "no-answer"}))
        assert error.written == ["SLOPE_SEL"]
        assert error.uncertain == ["LED_CURRENT"]
        assert error.unwritten == ["DP_BRT"]
        assert "Written: SLOPE_SEL. Possibly written: LED_CURRENT. Not written: DP_BRT." in str(error)

    def test_a_write_that_was_not_acknowledged_and_reads_back_wrong_was_not_made(self, wire):
        def refuse(board):
            raise api.NoAnswer("No answer.")

        error = self.fail_at_the_second_write(wire, refuse)
        assert error.written == ["SLOPE_SEL"]
        assert error.uncertain == []
        assert error.unwritten == ["LED_CURRENT", "DP_BRT"]

    def test_a_write_that_does_not_stick_names_what_did(self, wire, monkeypatch):
        def forget(board):
            monkeypatch.setattr(board.registers, "write", lambda address, word: None)

        error = self.fail_at_the_second_write(wire, forget)
        assert isinstance(error, api.VerifyError)
        assert "Written: SLOPE_SEL. Not written: LED_CURRENT, DP_BRT." in str(error)

    @pytest.mark.parametrize("is_swapped", [False, True])
    def test_after_a_lost_acknowledge_the_rest_goes_only_to_the_same_board(self, wire, is_swapped):
        def lose_the_acknowledge(board, kind, text):
            if text == "2D C2 05 00":
                board.set({"bus": "lost-ack"})
                board.registers.words[0x2B0] ^= is_swapped << 9  # PL_TSS

        connection, _ = connect("rtq4554")
        wire.before = lose_the_acknowledge
        with pytest.raises(api.WriteInterrupted, match="other settings") if is_swapped else contextlib.nullcontext():
            write(connection, dict(self.CODES))
        assert ("2C 28 06 00" in wire.writes) != is_swapped


def test_a_dry_run_is_judged_and_writes_nothing(backlit, wire):
    write_profile("p.toml", "rtq4554", 'VIN_UVLO = "7.3 V"', LOW_SUPPLY)
    assert "to start" in backlit(f"apply p.toml --dry-run {BOARD}").err and wire.writes == []


def test_an_empty_profile_does_not_match_the_chip(backlit):
    Path("p.toml").write_text('chip = "rtq4554"')
    assert "gives no setting" in backlit(f"apply p.toml {BOARD}").out
