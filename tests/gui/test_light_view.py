"""The Light view, and its sweep."""

import asyncio
from pathlib import Path

import pytest
from PySide6.QtCore import Qt

from support.clock import Clock
from tests.rig.bench import new_board, write_profile
from tests.rig.driver import coloured_pixels, plots, until

pytestmark = pytest.mark.slow
CTRL = Qt.KeyboardModifier.ControlModifier


async def open_light(app, chip="rtq4554", **how):
    await app.start(chip, page="Dimming", **how)
    await app.tab("Light")


async def start_typed_sweep(app, usb):
    board = usb.plug(new_board("lp8866s", Clock())).board
    await open_light(app, "lp8866s", bus="ftdi:///1")
    await app.click("Sweep…")
    await app.type("Points", "3", enter=False)
    await app.type("Settling time", "0", enter=False)
    await app.click("Start")
    await type_reading(app, "900")
    return board


async def type_reading(app, text):
    await app.reads("Progress", "Read the meter now")
    await app.type("Reading", text)
    await asyncio.sleep(0.01)


def source_and_brightness(board):
    held = board.chip.settings_in(board.state.registers)
    return held["BRT_MODE"], held["DISPLAY_BRT"]


async def test_the_table_is_edited_undone_saved_and_exported_with_nothing_connected(app, backlit):
    await open_light(app)
    assert all(coloured_pixels(plot) > 50 for plot in plots(app))
    await app.type("Steps", "2")
    await app.reads("Problem", "from 3 to")
    await app.type("Steps", "16")
    await app.choose("Curve", "Gamma")
    await app.type("Exponent", "3")
    await app.type("Highest", "800nits")
    await app.reads("Table findings", "needs a measured curve")
    await app.menu("Undo The brightness table")
    assert app.text("Highest") == "100 %" and "unsaved" in app.window.windowTitle()
    await app.type("Lowest", "1%", enter=False)
    await app.menu("Save")
    await app.pick("p.toml")
    await app.reads("Message", "Saved")
    await app.menu("Table: CSV…")
    await app.pick("t.csv")
    await app.reads("Message", "Exported")
    expected = backlit(
        "table --format csv --steps 16 --curve gamma3 --lowest 1%", write_profile("q.toml", "rtq4554")
    ).out
    assert Path("t.csv").read_text() == backlit("table p.toml --format csv").out == expected


async def test_another_tools_curve_keeps_its_current_once_the_offered_one_is_taken(app):
    Path("m.csv").write_text("brightness_pct,nits\n" + "".join(f"{n},{n * 10}\n" for n in range(101)))
    await open_light(app)
    await app.click("Open curve…")
    await app.pick("m.csv")
    await app.type("Highest", "800 nits")
    app.find("Table findings").setFixedHeight(400)
    await app.follow_link("Table findings", "Set LED_CURRENT = 80 %")
    await app.reads("Table findings", "LED_CURRENT was 100 %")
    assert "Set LED_CURRENT" not in app.text("Table findings")


async def test_a_typed_sweep_on_an_adapter_while_polling_goes_on(app, usb):
    board = await start_typed_sweep(app, usb)
    await app.polls()
    await type_reading(app, "lots")
    await app.reads("Sweep problem", "not one luminance")
    for text in ("0.9", "0", "855"):
        await type_reading(app, text)
    await app.reads("Message", "drifted by -5.0 %")
    assert app.text("Measured curve") == "lp8866s-light.csv" and source_and_brightness(board) == (0, 0)
    await app.reads("Table findings", "There is a gap")


@pytest.mark.parametrize("ending", ["Stop", "a fault", "closing"])
@pytest.mark.sweep
async def test_however_the_sweep_ends_the_chip_is_as_it_was(app, usb, ending):
    board = await start_typed_sweep(app, usb)
    await app.reads("Progress", "Read the meter now")
    assert source_and_brightness(board)[0] == 2
    if ending == "Stop":
        await app.click("Stop")
        await app.reads("Message", "1 of 4 readings are kept")
    elif ending == "a fault":
        await app.session.use(lambda _: board.set({"vin": 46}))
        await type_reading(app, "1")
        await app.reads("Sweep problem", "VINOVP_STATUS")
    else:
        await app.stop()
    assert source_and_brightness(board) == (0, 0)
    assert Path("lp8866s-light.csv").read_text().count("OK") == 1


async def test_the_table_is_played_and_the_brightness_put_back(app, wire, monkeypatch):
    monkeypatch.setattr("gui.pages.dimming.takeover._PLAYING_TIME", 0.01)
    await open_light(app, demo=True)
    await app.type("Steps", "3")
    await app.type("Lowest", "20%")
    await app.click("Play on chip")
    await until(lambda: len(wire.writes) == 7)
    assert wire.writes[:5] == ["2C 40 10 00", "2C 28 00 00", "2C 20 02 00", "2C 28 33 33", "2C 28 FF FF"]
    assert set(wire.writes[5:]) == {"2C 20 00 00", "2C 40 B0 00"}
