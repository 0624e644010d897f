import threading
from pathlib import Path

import pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QLineEdit

from gui.pages.registers.model import HEX, NAME, STATUS
from gui.widgets.tables import Table
from tests.rig.bench import DATA
from tests.rig.driver import until


@pytest.mark.parametrize(
    ("chip", "name", "text", "write"),
    [
        ("rtq4554", "SLOPE_SEL", "256 ms", "2C 40 90 00"),
        ("rtq4554", "DP_BRT", "50%", "2C 28 00 80"),
        ("rtq4554", "TSD_INT_EN", "disabled", "2C 50 31 FF"),
        ("rtq4554", "LED_FLTR_TIME_RISE", "1 us", "2E B4 14 DE"),
        ("lp8866s", "BRT_MODE", "register", "2A 04 A3 0A"),
        ("lpq3336", "EN_MIN_PWM_LIMIT", "disabled", "2A 04 A2 08"),
        ("mpq3364", "FSW", "1 MHz", "38 01 30"),
        pytest.param(str(DATA / "descriptor-v1.toml"), "RAMP", "100 ms", "51 10 80 06", id="own descriptor"),
    ],
)
async def test_an_edit_reaches_the_bus(app, wire, chip, name, text, write):
    await app.start(chip, demo=True, page="Registers")
    await app.edit(name, text)
    await until(lambda: app.cell(name, STATUS).data() == "changed")
    assert wire.writes == [write]


async def test_the_bit_grid_and_whole_words(app, wire):
    await app.start("rtq4554", demo=True, page="Registers")
    await app.click_cell("SLOPE_EN", NAME)
    await app.reads("Help", "rounds the start")
    assert not app.find("Bit 3").isEnabled(), "reserved"
    await app.click("Bit 4")
    await until(lambda: app.cell("DIMMING_CONFIG", HEX).data() == "0x00A0" and wire.writes)
    await app.click_cell("BRT_MODE", NAME)
    await app.click("Bit 0")
    await app.edit("DIMMING_CONFIG", "0x00A4", HEX)
    await app.edit("DIMMING_CONFIG", "0x2091", HEX)
    await until(lambda: len(wire.writes) == 2)
    assert wire.writes == ["2C 40 A0 00", "2C 40 91 20"], "neither a reserved code nor a reserved bit is written"


async def test_staged_writes_wait_and_can_be_dropped(app, wire):
    await app.start("rtq4554", demo=True, page="Registers")
    await app.choose("Write mode", "Stage")
    await app.edit("DP_BRT", "0x7")
    await app.polls()
    assert app.cell("DP_BRT", STATUS).data() == "chip has 100 %"
    assert wire.writes == []
    await app.pending("Drop all")
    assert app.cell("DP_BRT").data() == "100 %"
    await app.edit("SLOPE_SEL", "1 ms")
    await app.edit("DITHER_SEL", "1-bit")
    await app.pending("Write all")
    await until(lambda: not app.workspace.editor.pending)
    assert wire.writes == ["2C 40 30 20"]


async def test_undo_redo_and_restore_defaults(app, wire):
    await app.start("lp8866s", demo=True, page="Registers")
    await app.edit("DISPLAY_BRT", "0x1234")
    for count, button in enumerate(("Undo", "Redo", "Restore defaults"), 1):
        await until(lambda count=count: len(wire.writes) == count and not app.workspace.editor.pending)
        await app.click(button)
    await app.polls()
    assert len(wire.writes) == 3, "nobody typed the defaults, so they are only staged"
    await app.reads("Message", "Nothing was written. Pending: DISPLAY_BRT")
    await app.click("Write it")
    await until(lambda: len(wire.writes) == 4)
    assert wire.writes == ["2A 00 34 12", "2A 00 00 00"] * 2


async def test_search_and_filters(app):
    await app.start("rtq4554", page="Registers")
    for search, found in (
        ("slope_sel", ["SLOPE_SEL"]),
        ("0x28a", ["LED_SHORT_THR"]),
        ("gate current", ["BST_GATE_DRV"]),
        ("nothing like it", []),
    ):
        await app.type("Filter", search, enter=False)
        assert app.fields() == found
    await app.type("Filter", "")
    await app.edit("PL_TSS", "50 ms")
    for only in ("Changed", "Non-default"):
        await app.choose("Show", only)
        assert app.fields() == ["PL_TSS"]
    await app.click("Undo")
    await until(lambda: app.fields() == [])


async def test_a_failed_write_stays_visible_and_is_not_retried(app, wire):
    await app.start("rtq4554", demo=True, page="Registers")
    await app.bench(bus="no-answer")
    await app.edit("DP_BRT", "0x9")
    await until(lambda: app.cell("DP_BRT", STATUS).data().startswith("failed: No answer"))
    await app.bench(bus="ok")
    await app.polls()
    assert app.cell("DP_BRT", HEX).data() == "0x9"
    assert app.cell("DP_BRT", STATUS).data()[:6] == "failed"
    assert wire.writes == []
    await app.pending("Write all")
    await until(lambda: app.cell("DP_BRT", STATUS).data() == "changed")
    assert wire.writes == ["2C 28 09 00"]


async def test_a_refresh_never_overwrites_typing_and_never_writes(app, wire):
    await app.start("rtq4554", demo=True, page="Registers")
    await app.click_cell("DP_BRT")
    await app.type("DP_BRT", "12", enter=False)
    await app.session.use_bench(lambda board: board.registers.words.update({0x28: 5}))
    await app.session.read_all()
    editor = app.find("DP_BRT", QLineEdit)
    assert editor.text() == "12"
    assert app.cell("DP_BRT", HEX).data() == "0x5"
    app.qtbot.keyClick(editor, Qt.Key.Key_Escape)
    await app.edit("DP_BRT", "200 %")
    await app.polls()
    assert wire.writes == []


async def test_a_dangerous_bit_needs_a_second_click(app, wire):
    await app.start("rtq4554", demo=True, page="Registers")
    await app.edit("DAC_CRC_EN", "enabled")
    await app.reads("Message", "unpublished")
    assert wire.writes == []
    await app.click("Write anyway")
    assert await until(lambda: wire.writes) == ["2E B4 2C FE"]


async def test_the_keyboard_alone_edits(app, wire):
    await app.start("lp8866s", demo=True, page="Registers")
    tree = app.find("Registers")
    app.window.activateWindow()
    app.find("Filter").setFocus()
    await until(app.find("Filter").hasFocus)
    app.qtbot.keyClick(app.find("Filter"), Qt.Key.Key_Down)
    assert tree.hasFocus()
    for key in (Qt.Key.Key_Home, Qt.Key.Key_Down, Qt.Key.Key_Return):
        app.qtbot.keyClick(tree, key)
    await app.type("DISPLAY_BRT", "0x1")
    assert await until(lambda: wire.writes) == ["2A 00 01 00"]


async def test_the_window_stays_live_and_closes_cleanly_mid_transfer(app, wire):
    await app.start("rtq4554", demo=True, page="Registers")
    in_transfer = threading.Event()
    release = threading.Event()
    wire.before = lambda board, kind, text: kind == "write" and (in_transfer.set(), release.wait(30))
    await app.edit("DP_BRT", "0x1")
    await until(in_transfer.is_set)
    await app.type("Filter", "dither_sel", enter=False)
    assert app.fields() == ["DITHER_SEL"]
    app.window.close()
    await app.answer("Don't save")
    assert not app.window.closed.is_set()
    release.set()
    await until(app.window.closed.is_set)
    assert wire.writes == ["2C 28 01 00"]
    assert wire.reads[-1] == "2C 28"
    assert not [thread for thread in threading.enumerate() if thread.name.startswith("backlit")]


async def test_the_bus_log_is_decoded_filtered_and_saved(app):
    await app.start("rtq4554", demo=True, page="Registers")
    await app.click("Bus log")
    await app.edit("SLOPE_SEL", "256 ms")
    await app.type("Filter the bus log", "write slope", enter=False)
    table = app.find("Bus log", Table)
    (row,) = await until(table.texts)
    assert row[1] == "write"
    assert row[2] == "2C: 40 90 00"
    assert "SLOPE_SEL=256 ms" in row[3]
    await app.click("Save log…")
    await app.pick("log.csv")
    assert "2C: 40 90 00" in Path("log.csv").read_text(encoding="utf-8")


async def test_the_bus_log_opens_at_its_end_and_stays_where_it_is_scrolled(app):
    await app.start("rtq4554", demo=True, page="Registers")
    await app.click("Bus log")
    table = app.find("Bus log", Table)
    bar = table.verticalScrollBar()
    await until(lambda: bar.value() == bar.maximum() > 0)
    bar.setValue(2)
    before = len(table.texts())
    await app.edit("SLOPE_SEL", "256 ms")
    await until(lambda: len(table.texts()) > before)
    assert bar.value() == 2


async def test_the_arrow_keys_reach_the_hex_column(app, wire):
    await app.start("lp8866s", demo=True, page="Registers")
    await app.click_cell("DISPLAY_BRT", NAME)
    for key in (Qt.Key.Key_Right, Qt.Key.Key_Right, Qt.Key.Key_Return):
        app.qtbot.keyClick(app.find("Registers"), key)
    await app.type("DISPLAY_BRT", "20")
    assert await until(lambda: wire.writes) == ["2A 00 14 00"], "there a bare number is a code"
