"""A file of each released format version. These files are never edited: a later release must open them whole."""

import json
import shutil
from pathlib import Path

import pytest

import backlit as api
from backlit.health.timeline.playback import read_recording
from backlit.mtp import journal
from backlit.profiles.profile import read_profile
from devices.description.catalog import load_chip
from devices.description.parts import PARTS
from devices.description.values import parse_value
from gui.state.preferences import load_preferences, save_preferences
from tests.rig.bench import BUS_CHIPS, DATA
from tests.rig.fixture import Fixture, holds_image


def test_profile_1():
    profile = read_profile(DATA / "profile-v1.toml")
    assert profile.fields == {"DIMMING_MODE": 1, "SLOPE_SEL": 4, "TSD_INT_EN": 0, "DP_BRT": 0x8000, "DITHER_SEL": 5}
    assert len(profile.board) == 36
    assert profile.board["r_iset"] == 20800
    assert profile.board["efficiency"] == 0.85
    assert set(profile.board) <= set(PARTS)


def test_every_label_that_profile_1_could_hold():
    labels = json.loads((DATA / "labels-v1.json").read_text(encoding="utf-8"))
    assert tuple(labels) == BUS_CHIPS
    for name, fields in labels.items():
        for field, codes in fields.items():
            assert {label: parse_value(load_chip(name).find(field), label) for label in codes} == codes, field


def test_mtp_backup_1(backlit):
    assert len(read_profile(DATA / "mtp-backup-v1.toml").fields) == 58
    assert backlit("diff defaults", DATA / "mtp-backup-v1.toml").status == 0


def test_mtp_log_1_is_read_and_appended_to(backlit, home):
    home.mkdir()
    old = (DATA / "mtp-log-v1.jsonl").read_bytes()
    journal.log_path().write_bytes(old + b'{"time": "cut sho')
    backlit("mtp verify --serial B2 -d rtq4554 -b sim")
    assert [(entry.serial, entry.result) for entry in journal.recent_entries()] == [
        ("A1", "programmed"),
        ("B2", "verified"),
    ]
    assert journal.log_path().read_bytes().startswith(old)


def test_simulator_file_1(backlit):
    shutil.copy(DATA / "simulator-v1.json", "board.json")
    target = "--json -d rtq4554 -b sim:board.json"
    assert backlit(f"mtp read {target}").json["registers"]["0x040"] == 0x0090
    assert backlit(f"get DP_BRT {target}").json["DP_BRT"]["raw"] == 77
    assert backlit(f"faults {target}").json["faults"] == ["LED_STAT", "OPEN_LED_STAT", "LED1_FAULT"]
    assert backlit(f"bench {target}").json["inputs"]["vin"] == 14


def test_recording_1_keeps_its_columns(backlit):
    backlit("watch --count 1 --csv now.csv -d rtq4554 -b sim")
    old, new = (path.read_text().splitlines()[0].split(",") for path in (DATA / "recording-v1.csv", Path("now.csv")))
    assert new[: len(old)] == old


def test_settings_1_and_a_newer_file_is_left_alone(home):
    home.mkdir()
    shutil.copy(DATA / "settings-v1.json", home / "settings.json")
    found = load_preferences()
    assert found.chip == "lp8866s"
    assert found.bus == "ftdi://ftdi:232h/1"
    assert found.theme == "dark"
    assert found.staged is True
    assert found.recent == ["panel.toml"]
    assert found.layout == b"\0\0\0\xff"
    for newer in ('{"format": 2, "chip": "x", "more": 1}', '{"format": 2, "chip": {"id": "x"}}'):
        (home / "settings.json").write_text(newer)
        save_preferences(load_preferences())
        assert (home / "settings.json").read_text() == newer


def test_production_run_2(home):
    shutil.copytree(DATA / "production-run-v2", home)
    bench = Fixture(start=False)
    bench.restart()
    assert bench.scan("A1").headline == "REFUSED"
    assert "power-cycles each board" in bench.run.display.detail


def test_production_run_1_with_an_unfinished_attempt(home):
    shutil.copytree(DATA / "production-run-v1", home)
    bench = Fixture(start=False)
    bench.restart()
    assert bench.run.file.name == "panel.toml"
    assert bench.run.counts == (1, 1, 0)
    assert bench.run.display[:3] == ("UNKNOWN", "warning", "A2")
    bench.swap()
    assert bench.scan("A2").headline == "PASS"
    assert holds_image(bench.board) is True


def test_profile_2():
    profile = read_profile(DATA / "profile-v2.toml")
    assert profile.fields == {"SLOPE_SEL": 4}
    assert profile.byte_order == "big"
    assert {key: profile.board.source(key) for key in profile.board} == {
        "strings": "given",
        "led_vf_spread": "assumed",
        "r_iset": "designed",
        "r_fb1": "example",
        "r_fb2": "given",
    }


def test_descriptor_2():
    chip = load_chip(str(DATA / "descriptor-v2.toml"))
    assert chip.constants["junction_absolute_max"] == 140
    assert chip.faults["TSD_STAT"].about == ("LED_CURRENT", "ambient")


def test_recording_3():
    events = read_recording(DATA / "recording-v3.csv", load_chip("rtq4554")).trace.events
    assert [event.subject for event in events if event.subject] == ["TSD_STAT"]
    (changed,) = (event for event in events if event.kind == "settings")
    assert changed.text.count("->") == 2


def test_mtp_log_1_with_crcs(home):
    home.mkdir()
    shutil.copy(DATA / "mtp-log-v1-crc.jsonl", journal.log_path())
    (entry,) = journal.recent_entries()
    assert entry.serial == "A1"
    assert entry.result == "programmed"
    assert entry.held == entry.checksum


def test_profile_3_and_sweep_1():
    spec = read_profile(DATA / "profile-v3.toml").light
    assert (spec.measured_at, spec.counts, spec.gamma) == (4095, 1000, 2.2)
    made = api.table(DATA / "profile-v3.toml")
    assert [step.nits for step in made.steps][1::3] == pytest.approx([2, 0.9 * 0.8 * 1025], rel=0.01)
    assert any("LED_CURRENT was 100 %" in finding.text for finding in made.findings)
