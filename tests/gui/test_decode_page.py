import threading
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication

from tests.rig.captures import FORMS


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
        assert (rows["BRT_MODE"], rows["DISPLAY_BRT"]) == ("register", "unknown")
        await app.click("Save as profile…")
        await app.pick("saved.toml")
        assert "DISPLAY_BRT" not in Path("saved.toml").read_text()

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
        app.desk.tasks.spawn(app.desk.tasks.in_background(lambda: release.wait(30)))
        await app.click("Open…")
        await app.pick("c.csv")
        await app.click("Cancel")
        release.set()
        await app.reads("Decode findings", "Cancelled")
