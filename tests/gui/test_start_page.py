"""Each task of the start page, from a first start."""

import asyncio
import shutil

import pytest

from tests.rig.bench import EXAMPLES, new_board
from tests.rig.driver import until

pytestmark = pytest.mark.slow


async def test_connecting_asks_for_the_chip_and_then_the_adapter(app, usb, wire):
    usb.plug(new_board("lp8866s"))
    await app.start()
    for choice in ("Connect to a board", "LP8866S", "FT232H"):
        await app.click(choice)
    await app.reads("Diagnosis", "Running, with no faults")
    assert app.find("Bus").currentText() == "ftdi://ftdi:232h:FT1/1"
    assert wire.writes == []


async def test_a_dump_and_a_design_need_no_board(app):
    await app.start()
    await app.click("Explain a dump")
    await app.click("MPQ3364")
    await until(lambda: app.find("Dump or writes"))
    await app.menu("Start page")
    await app.click("Design a board")
    views = await until(lambda: app.find("Board views"))
    assert views.tabText(views.currentIndex()) == "From requirements"


async def test_unsaved_work_outlasts_a_kill_and_not_a_tidy_end(app, home):
    copy = home / "recovered" / "lp8866s.toml"
    await app.start("lp8866s", page="Registers")
    await app.edit("LED_CURRENT", "50 %")
    await until(copy.exists)
    shutil.copy(copy, "as-at-the-kill.toml")
    await app.stop()
    assert not copy.exists()
    shutil.copy("as-at-the-kill.toml", copy)
    await app.start()
    await app.click("Carry on…")
    await app.click("Unsaved work (LP8866S)")
    await until(lambda: app.workspace.editor.document.fields == {"LED_CURRENT": 0x800})
    assert app.workspace.editor.next_undo is None
    assert "unsaved" in app.window.windowTitle()


async def test_a_pasted_dump_outlasts_a_kill_and_not_a_tidy_end(app, home):
    copy = home / "recovered" / "mpq3364.txt"
    await app.start("mpq3364", page="Decode")
    await app.type("Dump or capture", "0x02 = 0x01", enter=False)
    await until(copy.exists)
    at_the_kill = copy.read_bytes()
    await app.stop()
    assert not copy.exists()
    copy.write_bytes(at_the_kill)
    await app.start("rtq4554")
    await app.click("Carry on…")
    await app.click("A pasted dump (MPQ3364)")
    await app.reads("Form of the file", "Read as")
    assert (app.text("Dump or capture"), app.workspace.editor.chip.id) == ("0x02 = 0x01", "mpq3364")


async def test_typed_requirements_are_kept_at_once_and_an_empty_board_passes_nothing(app, home):
    await app.start("lp8866s", page="Board")
    await app.type("Wanted strings", "5")
    at_the_kill = (home / "settings.json").read_bytes()
    await app.tab("Values")
    await app.reads("Rule counts", "No board to check yet")
    await app.stop()
    (home / "settings.json").write_bytes(at_the_kill)
    await app.start("lp8866s", page="Board")
    await app.reads("Wanted strings", "5")


async def test_every_tab_has_room_after_the_chip_was_chosen_on_the_start_page(app):
    await app.start()
    await app.click("Explain a dump")
    await app.click("LP8866S")
    tabs = await until(lambda: app.find("Pages"))
    await asyncio.sleep(0.05)
    places = [tabs.tabRect(index) for index in range(tabs.count()) if tabs.isTabVisible(index)]
    assert len(places) == 6 and all(place.width() > 0 for place in places)
    assert sum(place.width() for place in places) == places[-1].right() + 1 <= tabs.width()


async def test_a_file_is_opened_from_the_start_page(app):
    await app.start()
    await app.click("Open a file")
    await app.pick(EXAMPLES / "lp8866s-boost.toml")
    await until(lambda: "LP8866S" in app.window.windowTitle() and app.find("Pages"))
