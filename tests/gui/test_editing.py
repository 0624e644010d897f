"""Undo, saving and typing in the real window: the chip changes only by a write that was asked for."""

from pathlib import Path

import pytest
from PySide6.QtCore import Qt
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QApplication

from backlit.health.readouts import readouts
from backlit.profiles.profile import read_profile
from tests.rig.bench import new_board, write, write_profile
from tests.rig.driver import until

pytestmark = pytest.mark.slow

TWENTY_PERCENT = "2D C2 33 03"


def undo_entry(app):
    return next(a.text() for a in app.window.findChildren(QAction) if a.text().startswith("&Undo"))


async def test_undo_takes_back_the_board_edit_and_never_writes_unseen(app, wire):
    await app.start("rtq4554", demo=True, page="Registers")
    await app.edit("LED_CURRENT", "20")
    await app.tab("Board")
    await app.tab("Values")
    await app.type("r_iset", "25k")
    assert undo_entry(app) == "&Undo ISET resistor"
    await app.press(Qt.Key.Key_Z, Qt.KeyboardModifier.ControlModifier)
    assert app.text("r_iset") == "20.8 kΩ"
    assert app.session.open_chip.simulated_board["r_iset"] == 20800
    await app.tab("From requirements")
    await app.type("Wanted current", "120")
    await app.click("Use this design")
    await until(lambda: app.workspace.editor.board["r_iset"] != 20800)
    await app.press(Qt.Key.Key_Z, Qt.KeyboardModifier.ControlModifier)
    assert app.workspace.editor.board["r_iset"] == 20800
    assert wire.writes == [TWENTY_PERCENT]
    assert app.text("Pending") == ""
    assert undo_entry(app) == "&Undo LED_CURRENT = 20 %"
    await app.press(Qt.Key.Key_Z, Qt.KeyboardModifier.ControlModifier)
    await app.reads("Message", "LED_CURRENT is now 100 % in the profile. Nothing was written.")
    assert wire.writes == [TWENTY_PERCENT]
    assert app.text("Pending") == "1 pending"
    await app.click("Write it")
    await until(lambda: wire.writes == [TWENTY_PERCENT, "2D C2 FF 0F"])


async def test_undo_does_not_write_a_row_that_is_scrolled_away(app, wire):
    await app.start("rtq4554", demo=True, page="Registers")
    await app.edit("LED_CURRENT", "20")
    await app.polls()
    app.find("Registers").scrollToTop()
    await app.click("Undo")
    await app.polls()
    assert wire.writes == [TWENTY_PERCENT]
    assert app.text("Pending") == "1 pending"


@pytest.mark.parametrize("in_profile", [True, False])
async def test_earlier_values_that_are_kept_stay_marked(app, wire, in_profile):
    await app.start("rtq4554", demo=True, page="Registers")
    await app.window.documents.open(write_profile("a.toml", "rtq4554", "SLOPE_SEL = 4" if in_profile else ""))
    await app.session.use(lambda connection: write(connection, {"SLOPE_SEL": 4}))
    await app.polls()
    await app.click("Power-cycle")
    await until(lambda: app.session.history.lost)
    await app.menu("Save")
    assert "SLOPE_SEL: 256 ms → 512 ms" in await app.answer("Keep the earlier values")
    await app.reads("Message", "Saved")
    assert "SLOPE_SEL" in Path("a.toml").read_text(encoding="utf-8") and "unsaved" not in app.window.windowTitle()
    assert app.cell("SLOPE_SEL").data() == "256 ms"
    assert app.text("Pending") == "1 pending"
    assert len(wire.writes) == 1


async def test_live_tuning_with_no_profile_is_unsaved_work(app):
    await app.start("rtq4554", demo=True, page="Registers")
    await app.edit("SLOPE_SEL", "256 ms")
    await until(lambda: not app.workspace.editor.pending)
    assert "unsaved" in app.window.windowTitle()
    await app.click("Disconnect")
    await until(lambda: not app.session.open_chip)
    app.window.close()
    await app.answer("Save")
    await app.pick("tuned.toml")
    await until(app.window.closed.is_set)
    assert 'SLOPE_SEL = "256 ms"' in Path("tuned.toml").read_text(encoding="utf-8")


async def test_the_demos_resistors_are_not_used_for_a_real_board(app, usb):
    def units():
        return [readout.unit for readout in readouts(app.workspace.editor.chip_setup)][:2]

    usb.plug(new_board("rtq4554"))
    await app.start("rtq4554", demo=True, page="Board")
    await app.tab("Values")
    await app.type("r_iset", "25k")
    await app.click("Disconnect")
    await until(app.find("Bus").isEnabled)
    await app.type("Bus", "ftdi:///1", enter=False)
    await app.click("Connect")
    await app.reads("Message", "not used for this board")
    assert units() == ["", ""]
    assert app.text("r_iset") == "25 kΩ"
    assert app.find("r_iset").property("tone") == "unconfirmed"
    await app.type("r_iset", "25k")
    assert units() == ["", "A"]
    await app.click("They are this board's")
    assert units() == ["V", "A"]


@pytest.mark.parametrize(
    ("chip", "name", "text", "value"),
    [
        ("lp8866s", "SLOPE_SELECT", "50", "50 ms"),
        ("rtq4554", "SLOPE_SEL", "1", "1 ms"),
        ("rtq4554", "SLOPE_SEL", "25", None),
        ("rtq4554", "TSD_INT_EN", "d", None),
    ],
)
async def test_only_an_exact_entry_is_written(app, wire, chip, name, text, value):
    await app.start(chip, demo=True, page="Registers")
    await app.click_cell(name)
    await app.type_into_list(name, text)
    if value:
        assert app.cell(name).data() == value
        assert len(wire.writes) == 1
    else:
        assert wire.writes == [] and f"'{text}' is not a value" in app.text("Message")


async def test_keys_on_a_closed_list_write_nothing_until_enter(app, wire):
    await app.start("rtq4554", demo=True, page="Dimming")
    await app.tab("Slope")
    for key in (Qt.Key.Key_Down, Qt.Key.Key_1):
        app.qtbot.keyClick(app.find("SLOPE_SEL"), key)
        await app.polls()
        app.qtbot.keyClick(QApplication.activePopupWidget().parent().view(), Qt.Key.Key_Escape)
    assert wire.writes == []
    app.qtbot.keyClick(app.find("SLOPE_SEL"), Qt.Key.Key_6)
    await app.type_into_list("SLOPE_SEL", "4")
    assert app.find("SLOPE_SEL").currentText() == "64 ms" and len(wire.writes) == 1


async def test_clicking_away_writes_no_half_typed_value(app, wire):
    await app.start("rtq4554", demo=True, page="Registers")
    await until(app.window.isActiveWindow)
    for leave in (
        lambda: app.find("Filter").setFocus(),
        lambda: app.qtbot.keyClick(app.find("DP_BRT"), Qt.Key.Key_Tab),
    ):
        await app.click_cell("DP_BRT")
        await app.type("DP_BRT", "1", enter=False)
        leave()
        await app.reads("Message", "Only Enter confirms")
        await app.click("Dismiss")
        await app.polls()
    assert wire.writes == []


def shortcut(app, key):
    """With the focus left where it is."""
    app.qtbot.keyClick(app.window.focusWidget(), key, Qt.KeyboardModifier.ControlModifier)


async def test_ctrl_z_in_a_board_box_takes_back_the_typing_and_then_the_edit(app):
    await app.start("rtq4554", demo=True, page="Board")
    await app.tab("Values")
    await app.type("leds_per_string", "11")
    app.qtbot.keyClicks(app.find("leds_per_string"), "9")
    shortcut(app, Qt.Key.Key_Z)
    assert app.text("leds_per_string") == "11"
    assert app.workspace.editor.board["leds_per_string"] == 11
    shortcut(app, Qt.Key.Key_Z)
    assert app.text("leds_per_string") == "10"
    assert app.workspace.editor.board["leds_per_string"] == 10


async def test_saving_and_quitting_count_a_board_value_that_is_still_being_typed(app):
    await app.start("rtq4554", page="Board")
    await app.menu("Open…")
    await app.pick(path := write_profile("p.toml", "rtq4554", board="strings = 4"))
    app.window.activateWindow()
    await until(app.window.isActiveWindow)
    await app.tab("Values")
    await app.type("strings", "many")
    await app.type("r_iset", "25", enter=False)
    shortcut(app, Qt.Key.Key_S)
    await app.reads("Message", "“Strings” was refused")
    assert dict(read_profile(path, None).board) == {"strings": 4, "r_iset": 25000}
    await app.type("r_iset", "30", enter=False)
    app.window.close()
    assert "not saved" in await app.answer("Cancel")


async def test_each_drag_of_a_slider_is_one_step_of_undo(app, wire):
    await app.start("rtq4554", demo=True, page="Registers")
    await app.edit("LED_CURRENT", "20")
    await app.tab("Dimming")
    slider = await until(lambda: app.find("LED_CURRENT"))
    for positions in ((900, 1000), (1100, 1200)):
        slider.setSliderDown(True)
        for position in positions:
            slider.setSliderPosition(position)
        slider.setSliderDown(False)
    for code in (1000, 0x333):
        await app.press(Qt.Key.Key_Z, Qt.KeyboardModifier.ControlModifier)
        assert slider.value() == code
    await until(lambda: wire.writes[-1] == TWENTY_PERCENT)


async def test_saving_warns_of_board_values_that_were_never_confirmed(app, usb):
    usb.plug(new_board("rtq4554"))
    await app.start("rtq4554", demo=True, page="Board")
    await app.tab("Values")
    await app.type("r_iset", "25")
    await app.click("Disconnect")
    await until(lambda: app.find("Bus").isEnabled())
    await app.type("Bus", "ftdi:///1", enter=False)
    await app.click("Connect")
    await app.reads("Message", "not used for this board")
    await app.menu("Save")
    await app.pick("p.toml")
    await app.reads("Message", "are marked so in it")
