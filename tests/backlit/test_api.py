import inspect

import pytest

import backlit as api
from tests.rig.bench import write_profile


@pytest.fixture
def chip():
    with api.connect("rtq4554", "sim", virtual_time=True) as device:
        yield device


def test_the_public_names_are_all_still_there():
    released = (
        "BacklitError Bench BusError BusInfo BusOptions ChipError Device Difference Finding InputError "
        "Measurement MtpResult NoAnswer Reading Status Transport VerifyError WriteInterrupted __version__ connect"
    )
    assert set(released.split()) <= set(api.__all__) <= set(dir(api))
    assert list(inspect.signature(api.connect).parameters)[:5] == ["device", "bus", "address", "force", "virtual_time"]


def test_get_and_set_with_units(chip, wire):
    chip.set({"slope_sel": "256 ms"}, DP_BRT=0x1234)
    assert wire.writes == ["2C 40 90 00", "2C 28 34 12"]
    assert chip.get("SLOPE_SEL") == api.Reading(4, "256 ms", 0.256)
    assert chip.get("0x040").raw == 0x90
    assert chip.dump()[0x028] == 0x1234
    assert chip.address == 0x2C
    with pytest.raises(api.InputError, match="256 ms"):
        chip.set(SLOPE_SEL=0.256)


def test_faults_and_the_bench(chip):
    chip.bench.play("load-dump")
    chip.sleep(0.1)
    assert chip.status().state == "STANDBY"
    assert chip.bench.measure().interrupt is True
    assert chip.bench.measure().output_voltage == 0
    chip.sleep(3)
    assert chip.clear_faults().faults == ("VINOVP_STAT",)
    assert chip.status().healthy
    assert chip.bench.inject("BIST_STAT") is False
    assert chip.bench.inject("i2c_timeout_stat") is True


def test_profiles_and_mtp(chip, tmp_path):
    profile = write_profile("p.toml", "rtq4554", "SLOPE_SEL = 1")
    expected = [api.Difference("SLOPE_SEL", "512 ms", "1 ms")]
    assert chip.diff(profile) == expected == chip.apply(profile)
    chip.save("all.toml")
    assert not chip.verify_mtp("all.toml").passed
    result = chip.program_mtp(profile, backup=tmp_path / "old.toml")
    assert result.outcome == "programmed"
    assert result.backup.exists() is True
    assert chip.read_mtp()["SLOPE_SEL"].text == "1 ms"
    assert chip.bench.measure().mtp_write_cycles == 1


def test_a_real_bus_gets_no_virtual_time():
    with pytest.raises(api.InputError, match="real waits"):
        api.connect("rtq4554", "ftdi:///1", virtual_time=True)


def test_run_passes_arguments_and_statuses(backlit, tmp_path, monkeypatch):
    monkeypatch.setattr("sys.argv", [])
    (tmp_path / "s.py").write_text(
        "import sys, backlit\nprint(sys.argv[1:], backlit.connect('mpq3364', 'sim').get('ID').raw)\nsys.exit(7)"
    )
    outcome = backlit("run s.py -d x --help")
    assert outcome.status == 7
    assert outcome.out == "['-d', 'x', '--help'] 39\n"
    (tmp_path / "s.py").write_text("\n1 / 0")
    outcome = backlit("run s.py")
    assert outcome.status == 1
    assert 's.py", line 2' in outcome.err
    assert ("runpy" in outcome.err) is False
