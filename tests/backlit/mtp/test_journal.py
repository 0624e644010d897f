import json
import time
from datetime import datetime

import pytest

import backlit as api
from backlit.mtp import journal
from support.clock import Clock
from tests.rig.bench import MTP_COMMAND, write_profile

BOARD = "-d rtq4554 -b sim:board.json"


@pytest.fixture(autouse=True)
def profile():
    write_profile("panel.toml", "rtq4554", "SLOPE_SEL = 4")


def lines():
    return [json.loads(line) for line in journal.log_path().read_text().splitlines()]


@pytest.mark.parametrize("command", ["verify", "program --yes", "program --yes --power-cycle"])
def test_a_blank_chip_that_is_compared_with_itself_is_told_so(backlit, command):
    outcome = backlit(f"mtp {command} --serial A1 {BOARD}")
    assert outcome.status == 0
    assert ("PASS" in outcome.out) is False
    assert "own live registers" in outcome.out
    assert all("No image was compared" in line["message"] and "live" in line["image"] for line in lines())
    assert backlit(f"mtp {command} --json {BOARD}").json["self_comparison"] is True


def test_a_pass_names_its_image_and_says_how_much_it_covers(backlit):
    assert "panel.toml" in backlit(f"mtp program panel.toml --yes {BOARD}").out.splitlines()[-2]
    assert "PASS: MTP matches panel.toml, which gives 1 of the 58" in backlit(f"mtp verify panel.toml {BOARD}").out
    backlit(f"bench --new-board {BOARD}")
    assert backlit(f"mtp verify panel.toml {BOARD}").status == 1
    assert [line["image"] for line in lines()] == ["panel.toml"] * 3


def test_a_simulated_attempt_shows_even_to_a_reader_of_the_first_release(backlit):
    backlit(f"mtp program panel.toml --yes {BOARD}")
    (line,) = lines()
    assert line["simulated"] is True
    assert line["message"].startswith("Simulated") is True
    assert line["format"] == 1


def test_times_are_right_after_a_suspend(monkeypatch):
    monkeypatch.setattr(Clock, "now", lambda clock: time.time() - 8 * 3600)
    with api.connect("rtq4554", "sim", virtual_time=True) as chip:
        chip.verify_mtp("panel.toml")
    assert datetime.fromisoformat(lines()[0]["time"]).timestamp() == pytest.approx(time.time(), abs=600)


def test_without_a_trace_the_command_does_not_go_out(backlit, wire, home):
    home.mkdir()
    (home / "mtp-unfinished").touch()
    assert backlit(f"mtp program panel.toml --yes {BOARD}").status == 2
    assert (MTP_COMMAND in wire.writes) is False


def test_a_crash_between_the_line_and_the_tidying_up_adds_no_second_line(backlit, wire, home):
    traces = {}
    wire.before = lambda *_: traces.update({path: path.read_bytes() for path in home.glob("mtp-unfinished/*")})
    backlit(f"mtp program panel.toml --yes {BOARD}")
    wire.before, ((path, content),) = None, traces.items()
    path.write_bytes(content)
    assert backlit(f"mtp read {BOARD}").err == ""
    assert [line["result"] for line in lines()] == ["programmed"]
    assert path.exists() is False


def test_a_result_that_cannot_be_logged_stays_on_record_as_unknown(backlit, wire):
    def block_the_log(board, kind, text):
        if text == MTP_COMMAND:
            journal.log_path().unlink()
            journal.log_path().mkdir()

    wire.before = block_the_log
    assert "missing from the log" in backlit(f"mtp program panel.toml --yes {BOARD}").err
    journal.log_path().rmdir()
    assert "never finished" in backlit(f"mtp read {BOARD}").err
    assert [line["result"] for line in lines()] == ["unknown"]


@pytest.mark.parametrize("encoding", ["utf-16", "utf-16-be", "utf-8-sig", "cp1252"])
def test_a_log_that_an_editor_saved_again_loses_no_board(backlit, encoding):
    backlit(f"mtp program panel.toml --yes --serial A1 {BOARD}")
    [line] = lines()
    edited = json.dumps(line | {"message": "Geprüft.", "backup": "C:/Users/Иванова 李/b.toml"}, ensure_ascii=False)
    journal.log_path().write_bytes(f"{edited}\r\n".encode(encoding, "replace"))
    backlit(f"mtp verify panel.toml --serial A2 {BOARD}")
    for entries in (journal.recent_entries(), journal.LogFollower(line["checksum"]).news()):
        assert [entry.serial for entry in entries] == ["A1", "A2"]
