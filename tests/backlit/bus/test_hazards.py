"""Rule 10: the board has a say. The RTQ4554 is rated 170 mA an output, and 13 kΩ on ISET sets 240 mA."""

from pathlib import Path

import pytest

import backlit as api
from tests.rig.bench import MTP_COMMAND, write_profile

BOARD = "-d rtq4554 -b sim:board.json"
HARMFUL = {
    "too much current": ('LED_CURRENT = "100 %"\nSLOPE_SEL = 4', 'r_iset = "13k"', "170 mA"),
    "too much by default": ("SLOPE_SEL = 4", 'r_iset = "13k"', "170 mA"),
    "the wrong FET": ('MOS_SEL = "N-MOSFET"', 'input_fet = "p"', "MOS_SEL"),
    "the wrong FET by default": ("SLOPE_SEL = 4", 'input_fet = "n"', "MOS_SEL"),
}
# A warning of the board check, and an error that harms nothing: the divider cannot reach the strings' voltage.
HARMLESS = ['inductor = "100 uH"', 'leds_per_string = 12\nled_vf = "3.2 V"\nr_fb1 = "470k"\nr_fb2 = "100k"']
ROUTES = [f"apply p.toml {BOARD}", f"mtp program p.toml --yes {BOARD}"] + [
    f"export p.toml --format {form} -o out" for form in ("c", "i2ctransfer", "csv")
]


def setting_writes(wire):
    return [write for write in wire.writes if write not in ("2C FE 00 01", "2C FE 00 00")]


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize("case", HARMFUL)
def test_every_route_refuses_harm_unless_forced(backlit, wire, route, case):
    fields, board, named = HARMFUL[case]
    write_profile("p.toml", "rtq4554", fields, board)
    refused = backlit(route)
    assert refused.status == (1 if route.startswith("mtp") else 2)
    assert named in refused.err and "--allow risk" in refused.err
    assert setting_writes(wire) == []
    assert Path("out").exists() is False
    assert backlit(f"{route} --allow risk").status == 0
    assert setting_writes(wire) or Path("out").exists()


@pytest.mark.parametrize("route", ROUTES[:3])
@pytest.mark.parametrize("board", HARMLESS)
def test_a_design_finding_that_harms_nothing_forbids_nothing(backlit, route, board):
    write_profile("p.toml", "rtq4554", "SLOPE_SEL = 4", board)
    assert backlit(route).status == 0


def test_a_report_describes_any_design(backlit):
    write_profile("p.toml", "rtq4554", *HARMFUL["too much current"][:2])
    assert "170 mA" in backlit("export p.toml --format html").out


def test_a_current_that_the_register_scales_into_the_rating_is_allowed(backlit):
    write_profile("p.toml", "rtq4554", 'LED_CURRENT = "60 %"', 'r_iset = "13k"')
    assert backlit(f"apply p.toml {BOARD}").status == 0


def test_other_chips_have_the_same_rules(backlit, wire):
    write_profile("p.toml", "lp8866s", "DISPLAY_BRT = 5", 'r_iset = "15.6k"')  # 200 mA against 150 mA
    assert backlit("apply p.toml -b sim").status == 2
    assert wire.writes == []


def test_harm_that_no_setting_causes_is_told_and_forbids_nothing(backlit):
    write_profile("p.toml", "mpq3364", "PSE = 1", 'r_iset = "6k"')
    outcome = backlit("apply p.toml -b sim")
    assert outcome.status == 0
    assert "in danger" in outcome.err


def test_an_edit_may_lessen_harm_but_not_add_to_it(backlit):
    write_profile("p.toml", "rtq4554", board='r_iset = "13k"')
    statuses = [
        backlit(f"set {edit} --profile p.toml {BOARD}").status
        for edit in ("SLOPE_SEL=1", "LED_CURRENT=90%", "LED_CURRENT=95%", "LED_CURRENT=10%", "LED_CURRENT=70%")
    ]
    assert statuses == [0, 0, 2, 0, 0]


def test_the_api_heeds_the_board_that_it_was_told_of(wire):
    safe = write_profile("safe.toml", "rtq4554", 'LED_CURRENT = "50 %"', 'r_iset = "13k"\ninput_fet = "p"')
    with api.connect("rtq4554", "sim", profile=safe) as chip, pytest.raises(api.InputError, match="MOS_SEL"):
        chip.set(MOS_SEL="N-MOSFET")
    with api.connect("rtq4554", "sim", virtual_time=True) as chip:
        with pytest.raises(api.InputError, match="170 mA"):
            chip.apply(write_profile("p.toml", "rtq4554", *HARMFUL["too much current"][:2]))
        assert chip.program_mtp("p.toml").outcome == "refused"
        assert setting_writes(wire) == []
        chip.apply(safe)
        with pytest.raises(api.InputError, match="170 mA"):
            chip.set(LED_CURRENT="80 %")


LOCKING = 'DAC_CRC_EN = "enabled"\nSYNC_EN_SS = 0\nLED_GLOBAL_FLTR_TIME = 8\nBRT_MODE = 2\nDP_BRT = 5\nSEQ_CTRL = 0'


@pytest.mark.parametrize("route", ["apply", "mtp program --yes", "export"])
def test_what_may_lock_the_host_out_is_written_last(backlit, wire, route):
    """DAC_CRC_EN is bit 13 of 0x2B4, which resets to 0xDE2C and holds SYNC_EN_SS in bit 14."""
    write_profile("p.toml", "rtq4554", LOCKING)
    if route == "export":
        lines = backlit("export p.toml --format i2ctransfer").out.splitlines()
        sent = [line.partition("@")[2].replace("0x", "").upper() for line in lines if line.startswith("i2ctransfer")]
    else:
        assert backlit(f"{route} p.toml --allow risk {BOARD}").status == 0
        sent = [write for write in setting_writes(wire) if write != MTP_COMMAND]
    assert [write for write in sent if write.startswith("2E B4")] == ["2E B4 2C 9E", "2E B4 2C BE"]
    assert sent[-1] == "2E B4 2C BE"


@pytest.mark.parametrize(("fields", "board"), [("MOS_SEL = 0", 'input_fet = "n"'), ("MOS_SEL = 0", 'r_iset = "13k"')])
def test_a_blank_chip_does_not_pass_for_holding_an_image_that_harms_its_board(backlit, wire, fields, board):
    write_profile("p.toml", "rtq4554", fields, board)
    refused, forced = (backlit(f"mtp program p.toml --yes --json {BOARD} {more}") for more in ("", "--allow risk"))
    assert (refused.status, refused.json["result"]) == (1, "refused") and "the board cannot pass" in refused.err
    assert (forced.status, forced.json["result"]) == (0, "unchanged") and "Beware" in forced.err
    assert setting_writes(wire) == []


def test_a_script_knows_the_board_of_the_profile_that_it_programmed():
    path = write_profile("p.toml", "rtq4554", 'LED_CURRENT = "60 %"', 'r_iset = "13k"')
    with api.connect("rtq4554", "sim", virtual_time=True) as chip:
        assert chip.program_mtp(path).passed
        with pytest.raises(api.InputError, match="170 mA"):
            chip.set(LED_CURRENT="100 %")
