import shutil

import pytest
from PySide6.QtWidgets import QPlainTextEdit

from support.clock import Clock
from tests.rig.bench import DATA, new_board, write, write_profile
from tests.rig.driver import until


def rows(app):
    return {name: (first, second) for _, name, first, _, second in app.find("Differences").texts()}


@pytest.mark.slow
async def test_a_good_board_against_a_bad_one_and_a_difference_staged(app, usb, wire):
    board = usb.plug(new_board("rtq4554", Clock())).board
    await app.start("rtq4554", "ftdi:///1", page="Compare")
    await app.session.use(lambda connection: write(connection, {"SLOPE_SEL": 4, "DITHER_SEL": 2}))
    await app.click("Snapshot")
    await app.type("Name of A", "<b>Good</b>")
    await app.session.use(lambda _: (board.power_cycle(), board.set({"string2": "open"}), board.clock.sleep(2)))
    await app.click("Compare again")
    await until(lambda: "OPEN_LED_STAT" in rows(app))
    assert rows(app)["OPEN_LED_STAT"] == ("clear", "set: Open string")
    assert rows(app)["SLOPE_SEL"] == ("256 ms", "512 ms")
    wire.transfers.clear()
    await app.click_row("Differences", "SLOPE_SEL")
    await app.click("Stage A's values")
    await app.polls()
    assert app.workspace.editor.pending == {"SLOPE_SEL": 4}
    assert wire.writes == []
    await app.stop()
    await app.start("rtq4554", page="Compare")
    assert app.find("Compare A").currentText() == "<b>Good</b>"
    await until(lambda: "compared" in app.text("Comparison"))


async def test_mtp_a_file_and_what_was_not_compared(app):
    await app.start("rtq4554", demo=True, page="Registers")
    await app.edit("SLOPE_SEL", "1 ms")
    await app.tab("Compare")
    await app.choose("Compare A", "MTP")
    await until(lambda: rows(app) == {"SLOPE_SEL": ("512 ms", "1 ms")})
    await app.reads("Comparison", "only one side has them: faults")
    await app.choose("Compare B", "A file")
    await app.pick(write_profile("p.toml", "rtq4554", "PL_TSS = 1"))
    await until(lambda: rows(app) == {"PL_TSS": ("25 ms", "50 ms")})
    await app.choose("Compare B", "MTP")
    await app.reads("Comparison", "Nothing was compared. A and B are the same")


async def test_snapshot_1_opens_and_a_broken_one_is_named(app, home):
    (folder := home / "snapshots" / "rtq4554").mkdir(parents=True)
    shutil.copy(DATA / "snapshot-v1.json", folder)
    (folder / "torn.json").write_text('{"format": 1')
    await app.start("rtq4554", page="Compare")
    await app.choose("Compare B", "Datasheet")
    await until(lambda: rows(app) == {"SLOPE_SEL": ("256 ms", "512 ms")})
    assert "torn.json is not a snapshot" in app.text("Comparison")
    await app.click("Delete A")
    await app.answer("Delete")
    assert [path.name for path in folder.iterdir()] == ["torn.json"]


async def test_the_dump_on_the_decode_page_is_compared_and_kept(app):
    await app.start("rtq4554", demo=True, page="Compare")
    await app.tab("Decode")
    app.window.findChild(QPlainTextEdit).setPlainText("0x040 0x0090\n0x054 0x0002\n")
    await app.reads("Decode findings", "Overheated")
    await app.tab("Compare")
    expected = {"TSD_STAT": ("set: Overheated", "clear"), "SLOPE_SEL": ("256 ms", "512 ms")}
    await until(lambda: rows(app) == expected)
    await app.tab("Decode")
    await app.click("Snapshot")
    await app.click("Name or compare it")
    await until(lambda: app.find("Name of A") and rows(app) == expected)


async def test_agreement_goes_with_a_fault_with_lost_contact_and_with_the_board(app, usb):
    board = usb.plug(new_board("lp8866s", Clock())).board
    await app.start("lp8866s", "ftdi:///1", page="Compare")
    await app.click("Snapshot")
    await until(lambda: app.find("Name of A") and "values agree" in app.text("Comparison"))
    await app.session.use(lambda _: board.set({"bus": "unplugged"}))
    await app.reads("Comparison", "Nothing was compared")
    await app.session.use(lambda _: (board.set({"bus": "ok", "string2": "open"}), board.clock.sleep(2)))
    await until(lambda: "OPEN_LED" in rows(app))
    await app.click("Disconnect")
    await app.reads("Comparison", "Nothing is connected")
    await app.click("Connect")
    await until(lambda: "OPEN_LED" in rows(app))


async def test_the_selection_outlasts_a_new_reading(app):
    await app.start("rtq4554", demo=True, page="Compare")
    await app.session.use(lambda connection: write(connection, {"SLOPE_SEL": 4, "DITHER_SEL": 2}))
    await app.click_row("Differences", "SLOPE_SEL")
    await app.session.use(lambda connection: write(connection, {"PL_TSS": 1}))
    await until(lambda: "PL_TSS" in rows(app))
    await app.click("Stage A's values")
    assert app.workspace.editor.pending == {"SLOPE_SEL": 5}


async def test_mtp_is_read_only_when_asked_since_that_writes(app, usb, wire):
    board = usb.plug(new_board("rtq4554", Clock())).board
    await app.start("rtq4554", "ftdi:///1", page="Compare")
    await app.choose("Compare A", "MTP")
    await until(lambda: wire.writes)
    await app.polls()
    wire.transfers.clear()
    await app.session.use(lambda _: board.set({"bus": "unplugged"}))
    await app.reads("State", "NO CONTACT")
    await app.session.use(lambda _: board.set({"bus": "ok"}))
    await app.reads("State", "NORMAL")
    await app.polls()
    assert "MTP has not been read" in app.text("Comparison") and not wire.writes
    await app.click("Compare again")
    await app.reads("Comparison", "values agree")
