"""docs/tutorial.md, walked from top to bottom in one window. Every claim that it makes is asserted."""

import csv
import re
import sys
from pathlib import Path

import pytest
from PySide6.QtCore import QPoint, Qt

from gui.widgets.plots import FigurePlot
from gui.widgets.tables import Table
from tests.rig.bench import ROOT, new_board
from tests.rig.driver import LEFT, until
from tests.rig.firmware.host import running

Key = Qt.Key
CTRL = Qt.KeyboardModifier.ControlModifier
SHIFT = Qt.KeyboardModifier.ShiftModifier


def currents(app):
    return [round(current * 1e3) for current in app.session.observation.string_currents]


def figure(app):
    return next(plot for plot in app.window.findChildren(FigurePlot) if plot.isVisible())._shown


def fact(app, caption):
    return next(value.text() for title, value in app.window.pages.open("Dimming")._facts if title.text() == caption)


async def take_control_of_the_light(app, wire):
    await app.reads("Brightness source", "PWM pin")
    assert currents(app) == [90] * 4, "60 % of 150 mA"
    await app.click("Use register")
    await app.reads("Brightness source", "DP_BRT")
    await app.polls(10)
    assert wire.writes == ["2C 28 99 99", "2C 20 02 00"]
    assert currents(app) == [90] * 4
    app.qtbot.keyClick(app.find("Brightness"), Key.Key_PageUp)
    await until(lambda: currents(app) == [105] * 4)


async def change_a_setting(app, wire):
    await app.tab("Registers")
    await app.type("Filter", "slope", enter=False)
    await app.click_cell("SLOPE_SEL")
    await app.type_into_list("SLOPE_SEL", "64")
    await app.click("Bus log")
    await until(lambda: any(row[1:3] == ("write", "2C: 40 50 00") for row in app.find("Bus log", Table).texts()))
    await app.click("Bus log")
    await app.press(Key.Key_Z, CTRL)
    assert wire.writes[-1] == "2C 40 B0 00"
    await app.press(Key.Key_Z, CTRL | SHIFT)
    assert wire.writes[-1] == "2C 40 50 00"
    await app.click("Snapshot")
    await app.reads("Message", "Kept as")


async def break_the_board(app, wire):
    await app.tab("Dashboard")
    await app.click("Open string")
    await app.reads("Panel", "Dark on LED1")
    await app.reads("Diagnosis", "Check the connector")
    await app.click_row("Timeline", "Wrote BRT_MODE = register")
    await app.reads("Diagnosis", "Running, with no faults")
    plots = app.find("Plots")
    app.qtbot.mouseClick(plots, LEFT, SHIFT, QPoint(plots.width() - 2, 90))
    await until(lambda: app.find("Cursors") and app.find("Cursors").texts()[0][3])
    await app.click("Go live")
    await app.reads("Diagnosis", "Open string")
    await app.tab("Compare")
    await until(lambda: "OPEN_LED_STAT" in [row[1] for row in app.find("Differences").texts()])
    await app.tab("Dashboard")
    await app.click("Repair everything")
    await app.reads("Diagnosis", "SLOPE_SEL: 64 ms")
    await app.follow_link("Diagnosis", "Restore my lost settings")
    await app.click("Write it")
    await until(lambda: currents(app) == [105] * 4 and "were lost" not in app.text("Diagnosis"))


async def see_the_light(app, wire):
    await app.tab("Dimming")
    await app.click("Pin")
    await app.choose("DIMMING_MODE", "mixed")
    await app.type("Preview at in percent", "7")
    assert figure(app)[1], "the pinned curves are drawn"
    assert float(fact(app, "Amplitude")[:-3]) == pytest.approx(150 / 8, abs=0.1)
    assert fact(app, "Duty") == "56 %"
    await app.tab("Flicker")
    assert re.search(r"at 152\.\d Hz.*above the low-risk line", fact(app, "One string"))
    await app.choose("PWM_FREQ_SEL", "4883 Hz")
    await until(lambda: "no observable effect" in fact(app, "One string"))
    series = {one.name: one for one in figure(app)[0].series}
    for line in (series["Low risk below"], series["No observable effect below"]):
        assert series["One string"].y[0] < series["One string"].x[0] * line.y[-1] / line.x[-1]
        assert line.y[-1] > 100, "the line is drawn past the point's height"


async def check_the_board(app, wire):
    await app.tab("Board")
    await app.click_part("LED strings")
    await app.type("leds_per_string", "16")
    await app.reads("Board findings", "above the chip's rated 45 V")
    await until(lambda: currents(app) == [0] * 4 and app.text("State") == "ALL_LED_FAULT")
    await app.press(Key.Key_Z, CTRL)
    await app.polls(10)
    assert app.text("leds_per_string") == "10"
    assert currents(app) == [0] * 4
    await app.click("Power-cycle")
    await until(lambda: app.text("Pending") and app.text("State") == "NORMAL")
    await app.press(Key.Key_Return, CTRL)
    await until(lambda: not app.text("Pending") and currents(app) == [105] * 4)
    await app.tab("From requirements")
    assert app.find("Wanted current")


async def store_it(app, wire):
    await app.press(Key.Key_S, CTRL)
    await app.pick("panel.toml")
    await until(lambda: Path("panel.toml").exists() and "unsaved" not in app.window.windowTitle())
    await app.tab("MTP")
    await app.click("Read and plan")
    await app.reads("Verdict", "READY")
    await app.click("Program…")
    assert "SLOPE_SEL: 512 ms → 64 ms" in await app.answer("Program")
    await app.reads("Verdict", "PASS")
    await app.click("Power-cycle check")
    await until(lambda: app.find("Power-cycle check").isEnabled() or "power" in app.text("MTP message"))
    await app.click("Power-cycle")
    await app.polls(20)
    await until(lambda: currents(app) == [105] * 4)
    assert not app.text("Pending")


async def sweep(app):
    await app.click("Sweep…")
    await app.click("Start")
    await until(lambda: app.session.give_back)
    await until(lambda: not app.dialog())
    await app.reads("Message", "The sweep is in")


async def hand_it_to_firmware(app, wire):
    await app.tab("Dimming")
    await app.tab("Light")
    await sweep(app)
    await app.type("Lowest", "1 nit")
    await app.type("Highest", "800 nits")
    await app.follow_link("Table findings", "Set LED_CURRENT")
    await app.click("Write it")
    await app.reads("Table findings", "sweep again")
    await sweep(app)
    assert "extrapolated" not in app.text("Table findings")
    await app.menu("C driver…")
    await app.pick(".")
    await app.reads("Message", "rtq4554.h and rtq4554.c")
    await app.menu("Table: CSV…")
    await app.pick("table.csv")
    await app.reads("Message", "table.csv")
    if sys.platform != "linux":
        return
    rows = list(csv.DictReader(Path("table.csv").read_text().splitlines()))
    assert float(rows[-1]["wanted_nits"]) == pytest.approx(800, rel=0.01)
    with running(".", "rtq4554", panel := new_board("rtq4554")) as firmware:
        assert firmware.init().result == "OK"
        for row in rows:
            assert firmware.call("step", int(row["step"])).result == "OK"
            panel.clock.sleep(1)
            assert panel.observe().nits == pytest.approx(float(row["wanted_nits"]), rel=0.02), row


STEPS = (
    take_control_of_the_light,
    change_a_setting,
    break_the_board,
    see_the_light,
    check_the_board,
    store_it,
    hand_it_to_firmware,
)


@pytest.mark.slow
async def test_the_tutorial(app, wire):
    text = (ROOT / "docs" / "tutorial.md").read_text(encoding="utf-8")
    assert len(re.findall(r"^## \d", text, re.MULTILINE)) == len(STEPS)
    await app.start("rtq4554", demo=True)
    for step in STEPS:
        await step(app, wire)
