import csv
import re
from pathlib import Path

import pytest

from backlit.profiles.profile import read_profile
from tests.rig.bench import EXAMPLES, write_profile
from tests.rig.designs import EXAMPLE_PANEL

SUGGEST = f"suggest {EXAMPLE_PANEL}"


def parts_in(path):
    return {row["key"]: row for row in csv.DictReader(Path(path).read_text(encoding="utf-8-sig").splitlines())}


def test_with_no_chip_it_says_which_fit_and_why_the_others_do_not(backlit):
    chips = {one["chip"]: one for one in backlit(f"{SUGGEST} --json").json["chips"]}
    assert [name for name, one in chips.items() if not one["fits"]] == ["mpq3386"]
    assert "at most 30 mA" in chips["mpq3386"]["reason"] and "at most 30 mA" in backlit(SUGGEST).out
    assert backlit(f"{SUGGEST} --leds 20").status == 1


def test_a_profile_needs_a_chip(backlit):
    outcome = backlit(f"{SUGGEST} -o p.toml")
    assert (outcome.status, Path("p.toml").exists()) == (2, False) and "lp8866s" in outcome.err


@pytest.mark.parametrize("chip", ["rtq4554", "lp8866s", "mpq3364"])
def test_the_profile_passes_design_and_can_be_applied(backlit, chip):
    assert backlit(f"{SUGGEST} --strings 3 -d {chip} -o p.toml").status == 0
    found = backlit("design --json p.toml").json
    assert {finding["severity"] for finding in found["findings"]} == {"note"}
    assert {key for one in found["unchecked"] for key in one["needs"]} == {"ambient", "led_vf_spread"}
    assert found["values"]["led_current"] == pytest.approx(0.09, rel=0.015)
    assert backlit("apply p.toml -b sim").status == 0


@pytest.mark.parametrize(
    ("words", "advice"),
    [
        ("-d mpq3386", "lower current to 30 mA"),
        ("-d rtq4554 --vin-min 4.5V", "raise vin_min to 5 V"),
        ("-d rtq4554 --strings 5", "lower strings to 4"),
        ("-d mpq3386 --current 20mA --leds 4", "raise leds_per_string to 6; or lower vin_max to 12 V"),
        ("-d lp8866s --fix r_iset=5.23k", "leave r_iset to be chosen"),
        ("-d lp8866s --fix c_out=1u", "leave c_out to be chosen"),
        ("-d mpq3386 --leds 20", "Start by relaxing current"),
    ],
)
def test_a_refusal_names_what_to_relax_and_writes_nothing(backlit, words, advice):
    outcome = backlit(f"{SUGGEST} {words} -o p.toml --parts p.csv")
    assert (outcome.status, list(Path().glob("p.*"))) == (1, []) and advice in outcome.out


def test_fixed_parts_stay_and_the_rest_follows(backlit):
    write_profile("old.toml", "lp8866s", 'LED_CURRENT = "20 %"', 'r_fb2 = "100k"\ninductor = "10u"\nstrings = 6')
    assert backlit(f"{SUGGEST} --current 120mA --leds 11 --keep old.toml --fix r_mode=4.75k -o p.toml").status == 0
    profile = read_profile(Path("p.toml"))
    assert [profile.board[key] for key in ("r_fb2", "inductor", "r_mode", "strings")] == [100e3, 10e-6, 4750, 4]
    assert profile.board["r_bst_fset"] in (17800, 42200, 124000)  # table 8-2 has 10 uH from 1818 kHz
    assert profile.board["r_iset"] == 26100
    assert profile.fields == {"LED_CURRENT": 0xFFF}  # table 8-4's 120 mA


def test_one_string_gets_tied_outputs_and_the_setting_that_goes_with_them(backlit):
    found = backlit(f"{SUGGEST} --strings 1 --current 300mA -d rtq4554 --json").json
    assert found["board"]["outputs_per_string"] == 2
    assert found["board"]["r_iset"] == "21k"
    assert found["fields"]["LED_STRING_CFG"]["text"] == "2 strings"
    assert any("power-on value of LED_STRING_CFG" in one["text"] for one in found["findings"])


@pytest.mark.parametrize(
    ("words", "key", "value"),
    [
        ("-d lp8866s --strings 3 --fix r_led_set=17.8k", "r_iset", "69.8k"),  # two outputs of 45 mA, by table 7-6
        ("-d lp8866s --fix r_bst_fset=7.87k", "inductor", "47 uH"),  # 100 kHz, by table 8-2
        ("-d lp8866s --fix sync_frequency=2MHz", "r_bst_fset", "42.2k"),
        ("-d mpq3386 --current 20mA --fix osc_pin=low", "inductor", "22 uH"),
    ],
)
def test_what_depends_on_a_fixed_part_follows_it(backlit, words, key, value):
    assert backlit(f"{SUGGEST} {words} --json").json["board"][key] == value


def test_a_part_that_a_blank_chip_would_harm_is_refused(backlit):
    outcome = backlit(f"{SUGGEST} -d rtq4554 --fix input_fet=n -o new.toml")
    assert outcome.status == 1 and not Path("new.toml").exists()
    assert "not be safe at power-on" in outcome.out and "leave input_fet to be chosen (it would be p)" in outcome.out


def test_only_a_chip_with_a_clock_input_fits_an_external_clock(backlit):
    fits = {one["chip"]: one["fits"] for one in backlit(f"{SUGGEST} --fix sync_frequency=2MHz --json").json["chips"]}
    assert fits["rtq4554"] is False
    assert fits["lp8866s"] is True
    assert fits["mpq3364"] is True


def test_the_profile_says_what_spread_it_stands_and_that_is_so(backlit):
    backlit(f"{SUGGEST} -d rtq4554 -o new.toml")
    text = Path("new.toml").read_text(encoding="utf-8")
    most = int(re.search(r"# No led_vf_spread .* up to ±(\d+) mV", text)[1])
    for spread, failed in ((most, False), (most + 10, True)):
        Path("new.toml").write_text(text.replace('spread = "0 V"', f'spread = "{spread} mV"'), encoding="utf-8")
        assert bool(backlit("design new.toml --json").json["failed"]) == failed


def test_a_parts_list_never_costs_a_profile(backlit):
    backlit(f"{SUGGEST} -d rtq4554 -o new.toml")
    before = Path("new.toml").read_bytes()
    for words in ("-o new.toml --parts new.toml", "--keep new.toml --parts ./new.toml", "-o new.toml --parts no/p.csv"):
        assert backlit(f"{SUGGEST} --vin-min 8 -d rtq4554 {words}").status == 2
    assert backlit("design new.toml --parts new.toml").status == 2
    assert Path("new.toml").read_bytes() == before


def test_strings_below_the_supply_get_a_sepic(backlit):
    assert backlit(f"{SUGGEST} --leds 4 -d mpq3364 --json").json["board"]["topology"] == "sepic"


@pytest.mark.parametrize(
    "words",
    ["--current 90", "--vf abc", "--vin-min 20V", "--strings 0", "--series E7", "--fix r_foo=1", "--fix strings=2"],
)
def test_bad_input_is_refused(backlit, words):
    assert backlit(f"{SUGGEST} -d rtq4554 {words}").status == 2


def test_the_parts_list_rates_tis_design_for_its_worst_case(backlit):
    assert backlit("design --parts p.csv", EXAMPLES / "lp8866s-boost.toml").status == 0
    parts = parts_in("p.csv")
    # The output reaches 49.39 V with 40.2 uA and 1 % resistors. At 104 % of the current and 372 kHz the peak is 5.64 A.
    expected = {
        ("c_out", "min_voltage_V"): 1.5 * 49.39,
        ("switch_fet", "min_voltage_V"): 1.25 * 49.39,
        ("inductor", "min_current_A"): 1.25 * 5.64,
        ("diode", "min_current_A"): 1.25 * 0.946,
        ("input_fet", "min_voltage_V"): 1.25 * 20,
        ("r_sense", "min_power_W"): 2 * 5.64**2 * 0.030,
    }
    assert {(key, column): float(parts[key][column]) for key, column in expected} == pytest.approx(expected, rel=0.01)
    assert parts["r_bst_fset"]["remark"] == "±1 %; selects 400 kHz" and parts["r_fb1"]["value"] == "910 kΩ"


def test_a_sepics_list_has_two_inductors_and_a_coupling_capacitor_and_is_in_the_report(backlit):
    backlit(f"{SUGGEST} --leds 4 -d lp8866s -o p.toml --parts p.csv")
    parts = parts_in("p.csv")
    assert parts["inductor"]["quantity"] == "2" and float(parts["c_coupling"]["min_voltage_V"]) == 20
    assert all(row["min_voltage_V"] for key, row in parts.items() if key != "chip")
    assert backlit("export p.toml --format html -o r.html").status == 0
    report = Path("r.html").read_text(encoding="utf-8")
    assert "Coupling capacitor" in report and "0 failed, 3 not checked" in report
