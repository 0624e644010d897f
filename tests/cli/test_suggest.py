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
        ("-d mpq3386", "if you choose another chip, such as the RTQ4554."),
        ("-d lp8866s --strings 6 --current 500mA", "lower current to 150 mA"),
        ("-d lp8866s --strings 14", "keep 12 strings and use two LP8866S chips"),
        ("-d rtq4554 --switching 500kHz", "leave the switching frequency to be chosen"),
        ("-d rtq4554 --crank 2.5V", "raise vin_crank to 4.5 V"),
        ("-d rtq4554 --vin-min 4.5V", "raise vin_min to 5 V"),
        ("-d rtq4554 --strings 5", "one with 3 strings at 0x2C (address_pin = low) and one with 2 strings at 0x3C"),
        ("-d mpq3386 --current 20mA --leds 4", "if you lower vin_max to 12 V"),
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
    # The output reaches 49.39 V with 40.2 uA and 1 % resistors.
    expected = {
        ("c_out", "min_voltage_V"): 1.5 * 49.39,
        ("switch_fet", "min_voltage_V"): 1.25 * 49.39,
        ("inductor", "min_current_A"): 0.220 / 0.0297,  # the highest current limit
        ("diode", "min_current_A"): 1.25 * 0.946,
        ("input_fet", "min_voltage_V"): 1.25 * 20,
        ("r_sense", "min_power_W"): 0.220**2 / 0.0297,
    }
    assert {(key, column): float(parts[key][column]) for key, column in expected} == pytest.approx(expected, rel=0.01)
    assert parts["r_bst_fset"]["remark"] == "±1 %; selects 400 kHz" and parts["r_fb1"]["value"] == "910 kΩ"


def test_a_sepics_list_has_two_inductors_and_a_coupling_capacitor_and_is_in_the_report(backlit):
    backlit(f"{SUGGEST} --leds 4 -d lp8866s -o p.toml --parts p.csv")
    parts = parts_in("p.csv")
    assert parts["inductor"]["quantity"] == "2" and float(parts["c_coupling"]["min_voltage_V"]) == 20
    assert not any(parts["r_mode"][column] for column in ("min_voltage_V", "min_current_A", "min_power_W"))
    assert backlit("export p.toml --format html -o r.html").status == 0
    report = Path("r.html").read_text(encoding="utf-8")
    assert (
        "Coupling capacitor" in report and "0 failed, 11 not checked" in report and "<h2>Schematic</h2>\n<svg" in report
    )


class TestForACar:
    def test_a_crank_is_not_taken_for_the_supply_that_the_chip_starts_at(self, backlit):
        assert backlit(f"{SUGGEST} -d rtq4554 --vin-min 4.5V").status == 1
        assert backlit(f"{SUGGEST} -d rtq4554 --crank 4.5V --load-dump 40V -o p.toml --parts p.csv").status == 0
        found = backlit("design p.toml --json").json
        assert {"crank-current", "crank-uvlo", "dump-rating"} <= set(found["passed"]) and found["failed"] == []
        assert not {"crank", "load-dump"} & {one["check"] for one in found["unchecked"]}
        assert float(parts_in("p.csv")["c_in"]["min_voltage_V"]) == 1.25 * 40

    @pytest.mark.parametrize("words", ["--crank 10V", "--load-dump 12V", "--switching fast", "--string-voltage 30V"])
    def test_what_cannot_be_meant_is_refused(self, backlit, words):
        assert backlit(f"{SUGGEST} -d rtq4554 {words}").status == 2

    @pytest.mark.parametrize("current", ["15mA", "25mA", "40mA", "90mA"])
    @pytest.mark.parametrize("strings", [1, 2, 4])
    def test_the_converter_stays_out_of_the_am_band(self, backlit, current, strings):
        found = backlit(f"{SUGGEST} -d mpq3364 --current {current} --strings {strings} --json").json
        hertz = found["values"]["switching_frequency"]
        assert hertz * 1.15 < 530e3 or hertz * 0.9 > 1710e3

    def test_or_it_says_why_it_cannot(self, backlit):
        assert "AM band: the chip has no frequency outside it" in backlit(f"{SUGGEST} -d mpq3386 --current 20mA").out
        assert "AM band: the wanted frequency reaches into it" in backlit(f"{SUGGEST} -d rtq4554 --switching 1MHz").out

    @pytest.mark.parametrize("chip", ["rtq4554", "lp8866s", "mpq3364"])
    def test_a_wanted_frequency_is_met_and_the_preview_approves_of_the_dimming(self, backlit, chip):
        found = backlit(f"{SUGGEST} -d {chip} --switching 2.2MHz -o p.toml --json").json
        assert found["values"]["switching_frequency"] == pytest.approx(2.2e6, rel=0.011)
        shown = backlit("preview p.toml --brightness 10").out
        assert "no observable effect" in shown and "audible" not in shown and "above the low-risk" not in shown

    def test_a_panel_is_taken_by_its_string_voltage(self, backlit):
        words = "suggest --strings 4 --current 90mA --vin-min 9V --vin-max 16V -d lp8866s --string-voltage"
        values = backlit(f"{words} 29V..31V --json").json["values"]
        assert (values["string_voltage_min"], values["string_voltage_max"]) == (29, 31)
        advice = backlit(f"{words} 55V").out
        assert "lower the string voltage to" in advice and "leds_per_string" not in advice

    def test_a_spread_is_a_fact_that_no_advice_wishes_away(self, backlit):
        outcome = backlit(f"{SUGGEST} -d lp8866s --fix led_vf_spread=0.4V")
        assert outcome.status == 1 and "leave led_vf_spread" not in outcome.out

    @pytest.mark.parametrize(("chip", "addresses"), [("rtq4554", [0x2C, 0x3C]), ("lp8866s", [0x2A, 0x2B])])
    def test_eight_strings_get_two_chips(self, backlit, chip, addresses):
        pair = backlit(f"{SUGGEST} --strings 8 -d {chip} --json").json["two_chips"]
        assert [(one["address"], one["board"]["strings"]) for one in pair] == [(one, 4) for one in addresses]

    def test_each_point_of_the_derating_is_the_most_that_passes(self, backlit):
        backlit(f"{SUGGEST} -d rtq4554 --fix led_vf_spread=0.05V --fix ambient=60 --fix r_sense=20m -o p.toml")
        curve = {one["ambient"]: one["current"] for one in backlit("design p.toml --json").json["derating"]}
        assert curve[25] == 0.170 and 0 < curve[100] < curve[90] < 0.170
        text = Path("p.toml").read_text(encoding="utf-8").replace('"60 C"', '"100 C"')
        for share, fails in ((0.99, False), (1.02, True)):
            ohms = 1.21 * 2580 / (curve[100] * share)
            Path("q.toml").write_text(re.sub(r'r_iset = ".*"', f'r_iset = "{ohms:.0f}"', text), encoding="utf-8")
            assert ("junction-temperature" in backlit("design q.toml --json").json["failed"]) == fails

    @pytest.mark.parametrize("chip", ["rtq4554", "lp8866s"])
    def test_a_load_dump_that_darkens_the_panel_is_told(self, backlit, chip):
        assert "The panel goes dark" in backlit(f"{SUGGEST} --leds 7 --load-dump 38V -d {chip}").out
        assert "The panel goes dark" not in backlit(f"{SUGGEST} --leds 7 --load-dump 24V -d {chip}").out

    def test_the_gate_charge_that_is_allowed_is_the_most_that_passes(self, backlit):
        shown = backlit(f"{SUGGEST} -d rtq4554 --switching 2.2MHz -o p.toml").out
        most = float(re.search(r"a FET of up to ([\d.]+) nC", shown)[1])
        assert most >= 10
        text = Path("p.toml").read_text(encoding="utf-8")
        for charge, failed in ((most, []), (most + 0.2, ["junction-temperature"])):
            Path("q.toml").write_text(
                text.replace("[board]\n", f'[board]\ngate_charge = "{charge}n"\n'), encoding="utf-8"
            )
            assert backlit("design q.toml --json").json["failed"] == failed
