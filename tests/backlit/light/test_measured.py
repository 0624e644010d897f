"""A table in nits, from files of measured light."""

from pathlib import Path
from xml.etree import ElementTree

import pytest

import backlit as api
from tests.rig.bench import write_profile

REGISTER = 'BRT_MODE = "register"\n'


def panel(share):
    """An invented one, far from a straight line."""
    return 1250 * share**1.3


ROWS = [(percent, round(panel(percent / 100), 4)) for percent in range(100, -1, -2)]


def write_rows(rows=ROWS, header="brightness_pct,nits"):
    Path("m.csv").write_text("\n".join([header, *(",".join(map(str, row)) for row in rows), ""]))


@pytest.fixture(autouse=True)
def files():
    write_profile("p.toml", "rtq4554", REGISTER)
    write_rows()


def table(**options):
    return api.table("p.toml", measured="m.csv", **{"lowest": "10nits", "steps": 32, **options})


def said(made, severity="warning"):
    return " ".join(finding.text for finding in made.findings if finding.severity == severity)


def test_the_panels_error_is_corrected():
    made = table(highest="1250 cd/m²", curve="log")
    for number, step in enumerate(made.steps[1:]):
        assert panel(step.code / 65535) == pytest.approx(10 * 125 ** (number / 30), rel=0.002)
        assert step.nits == pytest.approx(panel(step.code / 65535), rel=0.001)
    assert said(made) == ""


def test_the_current_for_a_wanted_full_scale_is_offered_and_not_offered_twice():
    (finding,) = [one for one in table(highest="1000nits").findings if one.fix]
    assert finding.fix.codes == {"LED_CURRENT": 3276} and 'measured_at = "100 %"' in finding.text
    write_profile(
        "p.toml", "rtq4554", f'{REGISTER}LED_CURRENT = 3276\n[light]\nmeasured = "m.csv"\nmeasured_at = "100 %"'
    )
    made = table(highest="1000nits")
    assert made.steps[-1].code == 65535 and not any(one.fix for one in made.findings)
    assert "LED_CURRENT was 100 %" in said(made)


def test_more_than_the_panel_gives_is_an_error(backlit):
    outcome = backlit("table p.toml --measured m.csv --highest 2000nits -o t.csv")
    assert outcome.status == 1 and "ends there and not at 2000 nits" in outcome.out


def test_it_never_goes_beyond_what_was_measured_in_silence():
    assert "step 1 is extrapolated, since it lies below the lowest" in said(table(lowest="7nits"))
    write_rows(ROWS[10:])
    assert "above the highest lit point that was measured (935.2 nits at 80 %, line 2)" in said(table())
    assert "Full scale was not measured" in said(table(highest="500nits"))


def test_falls_gaps_and_failed_rows_are_reported_by_line():
    rows = [(*row, "OK") for row in ROWS]
    rows[3] = (94, 5000, "OK")
    rows[8] = (84, "", "OK")
    rows[9] = (82, 1, "TIMEOUT")
    del rows[20:26]
    write_rows(rows, "brightness_pct,nits,status")
    made = table()
    assert "falls as the brightness rises, at line 5" in said(made)
    assert "No good reading is in lines 10 to 11" in said(made)
    assert "gap from 48 % (line 22) to 62 % (line 21)" in said(made)
    assert all(step.nits == pytest.approx(panel(step.code / 65535), rel=0.002) for step in made.steps)


def test_a_panel_that_glows_at_zero():
    write_rows([(percent, nits + 17) for percent, nits in ROWS])
    made = table()
    assert made.steps[0].nits == 17 and "the panel's own glow" in said(made)


def test_a_log_at_one_brightness_gives_its_drift():
    rows = [(n, 0.31, 0.32, 950, 1234, 1000 - 10 * n, 900, 100) for n in range(7)]
    write_rows(rows, "n,x,y,Z,sensor_nits,Y,X,brightness_pct")
    made = table()
    assert made.steps[-1].nits == pytest.approx(970)
    assert "drifted by -6.0 %" in said(made) and "extrapolated" in said(made)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("Panel 7\n\nHelligkeit Duty (%);Luminance (cd/m²)\r\n100;1.250,5\r\n50;500,25\r\n0;0\r\n", "cp1252"),
        ("NITS\tBRIGHTNESS\n0\t0\n500.25\t0.5\n1250.5\t1\n", "utf-16"),
        ('# note\nlevel,nits\n100 %,"1,250.5"\n50 %,500.25 nits\n,\n0 %,-0.01\n', "utf-8-sig"),
        ("code,Lv\n65535,1250.5\n32767.5,500.25\n0,0\n", "ascii"),
        ("duty_pct,Luminance (fL)\n100,364.975\n50,146.005\n0,0\n", "ascii"),
        ("duty_pct,nits_stdev,nits_mean\n100,9,1250.5\n50,4,500.25\n0,0,0\n", "ascii"),
        ("duty_pct,nits,X,Y,Z\n%,cd/m2,,,\n100,1250.5,95,100,108\n50,500.25,38,40,43\n0,0,0,0,0\n", "ascii"),
        ("0 0\n50 500.25\n100 1250.5\n", "ascii"),
    ],
)
def test_ordinary_files_read_alike(text, encoding):
    Path("m.csv").write_bytes(text.encode(encoding))
    steps = table(steps=3, lowest="500.25nits").steps
    assert [step.nits for step in steps] == pytest.approx([0, 500.25, 1250.5], rel=1e-4)
    assert steps[1].code == pytest.approx(32768, abs=1)


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("", "no columns"),
        ("a,b\n1,2\n", "no columns"),
        ("brightness,nits\n255,900\n128,400\n", "percent or in codes"),
        ("brightness_pct,nits\n100,900\n150,1000\n", "line 3"),
        ("brightness_pct;nits\n100;1,250\n50;500\n", "thousands or decimals"),
        ("brightness_pct,nits\n100,900\n50,400,5\n10,80\n", "more cells"),
        ("brightness_pct,nits\n100,900,5\n50,400,5\n", "more cells"),
        ("brightness_pct,Luminance (lux)\n100,900\n50,400\n", "not in a unit of luminance"),
        ("brightness_pct,nits\n100,900\n50,899\n1,898\n", "does not rise"),
        ("brightness_pct,nits\n100,1\n50,400\n1,900\n", "does not rise"),
        ("brightness_pct,nits\n100,0\n50,0\n", "no reading of a lit panel"),
    ],
)
def test_a_file_that_cannot_be_trusted_is_refused(text, complaint):
    Path("m.csv").write_text(text)
    with pytest.raises(api.InputError, match=complaint):
        table()


def test_androids_map_rises_strictly(backlit):
    name = write_profile("a--b.toml", "rtq4554", f"{REGISTER}PWM_FREQ_SEL = 7")
    root = ElementTree.fromstring(backlit("table --measured m.csv --format android", name).out)
    points = [
        (float(one.findtext("value")), float(one.findtext("nits"))) for one in root.findall("screenBrightnessMap/point")
    ]
    assert root.tag == "displayConfiguration" and points[-1] == (1, 1250)
    assert all(sorted(set(values)) == list(values) for values in zip(*points, strict=True))


def test_the_profiles_file_is_found_beside_it_and_never_overwritten(backlit):
    Path("sub").mkdir()
    write_profile("sub/p.toml", "rtq4554", f'{REGISTER}[light]\nmeasured = "../m.csv"')
    assert api.table("sub/p.toml").steps[-1].nits == pytest.approx(1250)
    assert backlit("table sub/p.toml -o m.csv").status == 2


def test_another_iset_resistor_is_allowed_for_and_told_and_so_is_the_simulator(backlit):
    backlit("sweep -d rtq4554 -b sim -o m.csv --points 9")
    before = table().steps[-1].nits
    write_profile("p.toml", "rtq4554", REGISTER, 'r_iset = "41.6k"')
    assert table().steps[-1].nits == pytest.approx(before / 2) and "r_iset was 20.8 kΩ" in said(table())
    assert "SIMULATED" in backlit("table p.toml --measured m.csv --format android").out


def test_a_saturated_meter_and_the_rooms_light_are_not_believed_in_silence():
    write_rows([(percent, min(nits, 600)) for percent, nits in ROWS])
    made = table(highest="700nits")
    assert "stays at 600 nits from 58 % up" in said(made) and "extrapolated" in said(made)
    assert made.steps[-1].code < 0.7 * 65535
    write_rows([(percent, nits + 5) for percent, nits in ROWS])
    assert "read 5 nits when off" in said(table())


def test_save_keeps_the_options_and_the_current_of_the_measurement(backlit):
    assert backlit("table p.toml --measured m.csv --highest 1000nits --steps 9 --save").status == 0
    assert 'measured_at = "100 %"' in Path("p.toml").read_text() and len(api.table("p.toml").steps) == 9
    write_profile("p.toml", "rtq4554", f'{REGISTER}LED_CURRENT = "50 %"')
    assert "taken to be measured at today's LED_CURRENT" in said(table())
