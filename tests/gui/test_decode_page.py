import threading
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication

from tests.rig.bench import write_profile
from tests.rig.captures import FORMS
from tests.rig.driver import until


class TestDecode:
    async def test_another_chip_can_be_tried_on_the_same_file(self, app):
        await app.start("rtq4554", page="Decode")
        Path("d.txt").write_text("12h:0x0510\n14h:0x000F\n")
        await app.window.documents.open(Path("d.txt"))
        await app.reads("Decode findings", "Check the choice of chip")
        await app.choose("Chip", "LP8866S")
        await app.reads("Decode findings", "Grounded string on OUT5")

    async def test_a_pasted_dump_is_explained_and_saved(self, app):
        await app.start("lp8866s", page="Decode")
        QApplication.clipboard().setText("04h:0x0AA3\n12h:0x0510\n14h:0x000F\n<b>02</b> 0x0FFF")
        app.qtbot.keyClick(app.find("Dump or capture"), Qt.Key.Key_V, Qt.KeyboardModifier.ControlModifier)
        await app.reads("Decode findings", "Grounded string on OUT5")
        rows = {row[1]: row[2] for row in app.find("Decoded fields").texts()}
        assert rows["BRT_MODE"] == "register"
        assert rows["DISPLAY_BRT"] == "unknown"
        await app.click("Save as profile…")
        await app.pick("saved.toml")
        assert "DISPLAY_BRT" not in Path("saved.toml").read_text()

    async def test_no_faults_is_said_only_of_a_whole_reading(self, app):
        await app.start("lp8866s", page="Decode")
        box = app.find("Dump or capture")
        clean = "0E 0000\n10 0000\n12 0000\n"
        for text, summary in (
            (clean, "No faults"),
            (clean[:-8], "Faults unknown"),
            (f"{clean}then 12 gave 0510", "Faults unknown  ·  1 line not read"),
        ):
            box.setPlainText(text)
            await app.reads("Decode summary", summary)
        assert box.unread == {4}

    async def test_ctrl_v_pastes_from_anywhere_and_non_default_fields_stand_out(self, app):
        await app.start("lp8866s", page="Decode")
        app.find("Dump or capture").setPlainText("00 1234")
        QApplication.clipboard().setText("04 0AA3\n10 8000")
        table = app.find("Decoded fields")
        table.setFocus()
        await until(table.hasFocus)
        app.qtbot.keyClick(table, Qt.Key.Key_V, Qt.KeyboardModifier.ControlModifier)
        await app.reads("Decode summary", "1 fault bit set")
        await app.click("Only faults and non-default")
        assert [(row[1], row[4]) for row in table.texts()] == [
            ("BRT_MODE", "● default: PWM pin"),
            ("TSD_STATUS", "✕ fault"),
        ]
        assert app.workspace.dump[1].codes["TSD_STATUS"] == 1

    async def test_the_open_profiles_board_is_used_but_not_the_demos(self, app):
        await app.start("rtq4554", demo=True, page="Decode")
        app.find("Dump or capture").setPlainText("0x2AE 0x000C")
        await app.reads("Form of the file", "register list")
        assert "The board has" not in app.text("Decode findings")
        await app.window.documents.open(write_profile("p.toml", "rtq4554", board="strings = 3"))
        await app.tab("Decode")
        await app.reads("Decode findings", "The board has 3 strings")
        await app.click("Use the open profile's board")
        await until(lambda: "The board has" not in app.text("Decode findings"))

    async def test_an_opened_capture_has_a_timeline(self, app):
        Path("c.csv").write_text(FORMS["table"]([(0x2C, False, "20 00 02")]))
        await app.start("rtq4554")
        await app.menu("Open…")
        await app.pick("c.csv")
        await app.reads("Decode findings", "look swapped")
        assert app.find("Decoded timeline").texts()[0][2] == "0x2C write"

    async def test_a_long_decode_can_be_cancelled(self, app):
        Path("c.csv").write_text(FORMS["table"]([(0x2C, False, "28 00 00")] * 100))
        await app.start("rtq4554", page="Decode")
        release = threading.Event()
        app.workspace.tasks.spawn(app.workspace.tasks.in_background(lambda: release.wait(30)))
        await app.click("Open…")
        await app.pick("c.csv")
        await app.click("Cancel")
        release.set()
        await app.reads("Decode findings", "Cancelled")

    async def test_the_switch_overrules_what_a_list_is_taken_for(self, app):
        await app.start("mpq3364", page="Decode")
        app.find("Dump or capture").setPlainText("We write:\n00 A2\n02 80")
        await app.reads("Form of the file", "taken as writes")
        assert app.text("Decode summary") == "Faults unknown"
        await app.choose("Dump or writes", "A list is a dump")
        await app.reads("Decode summary", "No faults")

    async def test_two_dumps_stand_side_by_side(self, app):
        await app.start("lp8866s", page="Decode")
        app.find("Dump or capture").setPlainText("Reg,Lit,Dark\n0x00,0x8000,0x4000\n0x10,0x0000,0x8000")
        await app.reads("Decode summary", "Dark: 1 fault bit set")
        assert app.find("Differences of the dumps").texts() == [
            ("TSD_STATUS", "clear", "set: Overheated"),
            ("DISPLAY_BRT", "50 %", "25 %"),
        ]
        await app.choose("Dump", "Dark")
        await app.click("Save as profile…")
        await app.pick("dark.toml")
        assert "25" in Path("dark.toml").read_text()
