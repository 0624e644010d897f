import tomllib
from datetime import date
from pathlib import Path

import pytest
from PySide6.QtCore import QMimeData, QPointF, Qt, QUrl
from PySide6.QtGui import QDropEvent
from PySide6.QtWidgets import (
    QAbstractButton,
    QAbstractScrollArea,
    QApplication,
    QComboBox,
    QLineEdit,
    QSlider,
)

from gui.frame.pages import pages_of
from gui.widgets.tables import Table
from tests.rig.bench import ALL_CHIPS, DATA, new_board, write_profile
from tests.rig.driver import until


def drop(app, path):
    data = QMimeData()
    data.setUrls([QUrl.fromLocalFile(str(Path(path).resolve()))])
    app.window.dropEvent(
        QDropEvent(QPointF(), Qt.DropAction.CopyAction, data, Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier)
    )


async def test_the_first_start_offers_the_demo(app, usb, wire):
    adapter = usb.plug(new_board("rtq4554"))
    await app.start()
    await app.click("Start the demo")
    await app.reads("State", "NORMAL")
    assert app.text("Simulated") == "SIMULATED"
    assert adapter.detached == 0
    assert wire.writes == []


async def test_a_real_adapter_with_its_settings_and_en(app, usb):
    adapter = usb.plug(new_board("lp8866s"), wired=True)
    await app.start("lp8866s")
    await app.type("Bus", "ftdi://ftdi:232h/1", enter=False)
    await app.click("Adapter…")
    await app.choose("EN on pin", "AD4")
    await app.choose("INT on pin", "AD5")
    await app.click("Use")
    await until(lambda: app.find("Bus").currentText().endswith("?en=AD4,int=AD5"))
    await app.click("Connect")
    await app.reads("Fault pin", "INT high")
    assert not app.find("Simulated")
    await app.click("EN")
    await app.reads("State", "NO CONTACT")
    assert adapter.board.state.inputs["enable"] == "off"


async def test_a_failed_connection_says_what_to_do(app, usb):
    usb.plug(new_board("lp8866s")).board.registers.words[0x0C] = 0x1234
    await app.start("lp8866s", "ftdi:///1")
    await app.reads("Message", "does not look like the LP8866S")
    await app.type("Address", "0x2A", enter=False)
    await app.click("Connect anyway")  # which was said of the target as it stood
    await until(lambda: not app.session.is_switching and app.find("Connect anyway"))
    assert not app.session.open_chip
    await app.click("Connect anyway")
    await app.reads("State", "NORMAL")


async def test_the_brightness_slider_names_its_source(app, wire):
    await app.start("rtq4554", demo=True)
    await app.reads("Brightness source", "PWM pin (bench)")
    app.qtbot.keyClick(app.find("Brightness"), Qt.Key.Key_End)
    await until(lambda: app.session.observation.inputs["pwm_duty"] == 1)
    app.qtbot.keyClick(app.find("Brightness"), Qt.Key.Key_PageDown)
    await until(lambda: app.workspace.editor.live[0x2A6] == round(0.9 * 0xFFFF))
    assert wire.writes == []
    await app.click("Use register")
    await app.reads("Brightness source", "DP_BRT")
    app.qtbot.keyClick(app.find("Brightness"), Qt.Key.Key_Home)
    await until(lambda: len(wire.writes) == 3)
    assert wire.writes == ["2C 28 66 E6", "2C 20 02 00", "2C 28 00 00"]
    app.workspace.editor.edit({"DIMMING_MODE": 2})
    await app.reads("Brightness source", "PWM pin (bench), direct PWM")


async def test_the_register_has_the_present_level_before_it_takes_over(app, wire):
    await app.start("lp8866s", demo=True)
    await app.reads("Diagnosis", "at 60 %")
    await app.click("Use register")
    await until(lambda: len(wire.writes) == 2)
    assert [write[:5] for write in wire.writes] == ["2A 00", "2A 04"], "DISPLAY_BRT is zero at power-on"


@pytest.mark.slow
async def test_chip_bus_theme_and_layout_are_remembered(app, wire):
    await app.start("mpq3364", "sim:board.json", page="Board")
    await app.menu("Dark")
    await app.click("Bus log")
    await app.stop()
    wire.transfers.clear()
    await app.start()
    assert app.find("Chip").currentText() == "MPQ3364"
    assert app.find("Bus").currentText() == "sim:board.json"
    assert app.workspace.preferences.page == "Board" and app.find("Bus log", Table)
    assert app.window.palette().window().color().lightness() < 60
    assert wire.transfers == [], "a remembered bus is not opened unasked"


async def test_a_profile_is_edited_saved_and_reopened_with_nothing_connected(app):
    await app.start("rtq4554", page="Registers")
    await app.edit("SLOPE_SEL", "64 ms")
    await app.menu("New profile")
    await app.answer("Cancel")
    assert "unsaved" in app.window.windowTitle()
    await app.menu("New profile")
    await app.answer("Save")
    await app.pick("mine.toml")
    await until(lambda: app.cell("SLOPE_SEL").data() == "512 ms")
    assert tomllib.loads(Path("mine.toml").read_text())["fields"] == {"SLOPE_SEL": "64 ms"}
    assert app.workspace.preferences.recent == [str(Path("mine.toml").resolve())]
    await app.menu("Open…")
    await app.pick("mine.toml")
    await until(lambda: app.cell("SLOPE_SEL").data() == "64 ms")


async def test_a_dropped_profile_is_shown_before_it_is_written(app, wire):
    await app.start("rtq4554", "sim:board.json")
    drop(app, write_profile("other.toml", "lp8866s"))
    await app.reads("Message", "profile for 'lp8866s'")
    drop(app, write_profile("p.toml", "rtq4554", "DP_BRT = 1\nSLOPE_SEL = 5\nLED_CURRENT = 2 # dim"))
    await app.click("Review")
    assert [row[0] for row in app.find("Pending edits").texts()] == ["DP_BRT", "LED_CURRENT"]
    assert wire.writes == []
    await app.click("Write all")
    await until(lambda: not app.workspace.editor.pending)
    assert wire.writes == ["2D C2 02 00", "2C 28 01 00"]
    await app.menu("Save")
    await app.reads("Message", "Saved")
    assert "LED_CURRENT = 2 # dim" in Path("p.toml").read_text()


async def test_the_demo_follows_the_choice_of_chip_and_example(app):
    await app.start("rtq4554", demo=True)
    await app.choose("Chip", "MPQ3386")
    await app.reads("State", "RUNNING")
    await app.menu("lp8866s-boost")
    await app.reads("State", "NORMAL")
    assert app.find("Chip").currentText() == "LP8866S", "saving must not overwrite the example"
    assert app.workspace.editor.document.path is None, "saving must not overwrite the example"


async def test_the_report_gains_the_fault_history_and_mtp_results(app, usb):
    await app.start("rtq4554", demo=True, page="MTP")
    await app.choose("Target", "A file")
    await app.pick(write_profile("p.toml", "rtq4554", 'SLOPE_SEL = "512 ms"'))
    await app.reads("Verdict", "READY")
    await app.type("Board serial", "<b>7")
    await app.click("Verify only")
    await app.reads("Verdict", "PASS")
    await app.bench(temperature=170)
    await app.polls()
    await app.menu("HTML report…")
    await app.pick("report.html")
    report = Path("report.html").read_text(encoding="utf-8")
    assert (
        "Fault history (simulated board)" in report
        and "<td>TSD_STAT</td>" in report
        and "<td>&lt;b&gt;7</td><td>verified</td>" in report
    )
    usb.plug(new_board("rtq4554"))
    await app.session.open("ftdi:///1", None)
    await app.polls()
    await app.menu("HTML report…")
    await app.pick("real.html")
    assert "MTP attempts" not in Path("real.html").read_text(encoding="utf-8"), "that pass was the demo's"


async def test_the_report_says_nothing_of_a_board_that_was_never_connected(app):
    await app.start("rtq4554", demo=True, page="Board")
    await app.session.close()
    await app.menu("lp8866s-boost")
    await app.click("Report…")
    await app.pick("report.html")
    report = Path("report.html").read_text(encoding="utf-8")
    assert "None was read" in report and "Fault history" not in report and "Faults seen" not in report
    assert f"{date.today()}" in report and report.index("Summary") < report.index("Parts list")
    assert "<td>Ratings</td>" not in report, "the parts list has them"


async def test_an_unexpected_error_is_logged_and_work_survives(app, home):
    async def crash():
        raise ZeroDivisionError("on purpose")

    await app.start("rtq4554", page="Registers")
    await app.edit("DP_BRT", "0x3")
    app.workspace.tasks.spawn(crash())
    await app.click("Copy details")
    assert "on purpose" in app.crashes.pop() == QApplication.clipboard().text()
    assert "ZeroDivisionError" in (home / "errors.log").read_text()
    assert (
        "DP_BRT" in (home / "recovered" / "rtq4554.toml").read_text() and app.workspace.editor.settings["DP_BRT"] == 3
    )


async def test_doctor_is_in_the_help_menu(app):
    await app.start()
    await app.menu("Doctor")
    await app.reads("Doctor's report", "libusb")


@pytest.mark.parametrize("chip", [*ALL_CHIPS, pytest.param(str(DATA / "descriptor-v1.toml"), id="own descriptor")])
async def test_every_page_fits_a_small_screen_and_names_its_controls(app, chip):
    await app.start(chip, demo=True)
    app.window.resize(1280, 650)  # what a title bar and a task bar leave of 1280x720
    await app.click("Bus log")
    for page in pages_of(app.workspace.editor.chip):
        await app.tab(page)
        await app.polls()
        assert app.window.width() == 1280, page
        assert app.window.height() == 650, page
        assert not [
            area
            for area in app.window.findChildren(QAbstractScrollArea)
            if area.isVisible() and area.horizontalScrollBar().isVisible()
        ], page
        for kind in (QAbstractButton, QComboBox, QLineEdit, QSlider, QAbstractScrollArea):
            reachable = [
                w for w in app.window.findChildren(kind) if w.isVisible() and w.focusPolicy() & Qt.FocusPolicy.TabFocus
            ]
            assert [w for w in reachable if not (w.accessibleName() or w.parent().accessibleName())] == [], page
