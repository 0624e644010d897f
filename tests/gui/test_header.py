"""What every page has around it: the search, the pending edits, the messages, and the keyboard's way through."""

import pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QAbstractButton, QApplication, QComboBox, QSlider, QTabBar

from tests.rig.driver import until

pytestmark = pytest.mark.slow
Key = Qt.Key


async def search(app, text, *keys):
    await app.menu("Search…")
    await app.type("Search", text, enter=False)
    box = app.find("Search")
    for key in (*keys, Key.Key_Return):
        app.qtbot.keyClick(box, key)
    await until(lambda: not app.dialog())


async def test_the_search_finds_each_kind_with_an_exact_name_first(app, wire):
    await app.start("lp8866s", demo=True)
    await search(app, "brt_mode", Key.Key_Down)
    tree = await until(lambda: app.find("Registers"))
    assert tree.currentIndex() == app.cell("BRT_MODE"), "the help of DISPLAY_BRT mentions that name"
    await app.type("Filter", "BRT_MODE")
    assert tree.currentIndex().row() == app.cell("BRT_MODE").row()
    await search(app, "overheated")
    await app.reads("Fault detail", "TSD_STATUS")
    await search(app, "iset resistor")
    await until(lambda: app.find("r_iset"))
    await search(app, "trigger")
    await until(lambda: app.find("Trigger…"))
    await search(app, "snapshot")
    await app.reads("Message", "Kept as")
    assert wire.writes == []


async def test_each_pending_edit_is_written_or_dropped_by_itself(app, wire):
    await app.start("rtq4554", demo=True)
    await app.choose("Write mode", "Stage")
    app.workspace.editor.edit({"DP_BRT": 0x1234, "SLOPE_SEL": 4, "PL_TSS": 1})
    await app.pending("Write")
    await until(lambda: app.text("Pending") == "2 pending" and wire.writes)
    await until(lambda: len(app.find("Pending edits").texts()) == 2)
    await app.click_row("Pending edits", "SLOPE_SEL")
    await app.click("Drop")
    await app.reads("Message", "SLOPE_SEL is now 512 ms")
    assert wire.writes == ["2C 28 34 12"]
    assert app.workspace.editor.pending == {"PL_TSS": 1}


async def test_undo_says_what_the_value_is_now(app):
    await app.start("rtq4554", page="Registers")
    await app.edit("DP_BRT", "20 %")
    await app.click("Undo")
    assert app.text("Message") == "Undone. DP_BRT is now 100 %."
    await app.edit("DP_BRT", "30 %")
    assert app.text("Message") == ""


async def test_enter_in_the_bus_box_connects_and_useless_pages_are_hidden(app):
    await app.start("mpq3386")
    await app.type("Bus", "sim")
    await app.reads("State", "RUNNING")
    tabs = app.find("Pages")
    assert [tabs.tabText(n) for n in range(tabs.count()) if tabs.isTabVisible(n)] == ["Dashboard", "Dimming", "Board"]


async def test_tab_goes_from_the_header_through_the_page_to_the_bench(app):
    await app.start("rtq4554", demo=True)
    await app.click("Show all")
    await until(lambda: app.find("Plots") and app.window.isActiveWindow())
    app.find("Pages").setFocus()
    stops = []
    for _ in range(25):
        app.qtbot.keyClick(QApplication.focusWidget(), Key.Key_Tab)
        stops.append(QApplication.focusWidget().accessibleName())
    landmarks = ["Write mode", "Search…", "Diagnosis", "Faults", "Poll rate", "Plots", "Timeline", "Cold crank"]
    assert [name for name in stops if name in landmarks] == landmarks


@pytest.mark.parametrize("page", ["Dashboard", "Registers", "Dimming", "Board", "Decode", "Compare", "MTP"])
async def test_tab_reaches_every_control_of_a_page_and_each_has_a_name(app, page):
    await app.start("rtq4554", demo=True, page=page)
    await until(app.window.isActiveWindow)
    shown = app.window.pages.currentWidget()
    app.find("Pages").setFocus()
    stops = []
    while True:
        app.qtbot.keyClick(QApplication.focusWidget(), Key.Key_Tab)
        if QApplication.focusWidget() is app.find("Pages"):
            break
        stops.append(QApplication.focusWidget())
        assert len(stops) < 150, "Tab never comes back to the pages"
    kinds = (QAbstractButton, QComboBox, QSlider, QTabBar)
    controls = [one for kind in kinds for one in shown.findChildren(kind) if one.isVisible() and one.isEnabled()]
    assert [one.accessibleName() for one in controls if one.accessibleName() and one not in stops] == []
    assert [type(stop) for stop in stops if not stop.accessibleName()] == []


async def test_a_word_that_is_typed_in_order_to_look_writes_nothing(app, wire):
    await app.start("rtq4554", demo=True)
    await app.choose("Write mode", "Stage")
    app.workspace.editor.edit({"DP_BRT": 0x1234})
    await search(app, "pending")
    await until(lambda: app.find("Pending edits"))
    app.find("Pending edits").window().hide()
    await app.menu("Search…")
    await app.type("Search", "write all")
    await app.polls()
    assert app.dialog() and wire.writes == []
    app.qtbot.keyClick(app.find("Search"), Key.Key_Return)
    await until(lambda: wire.writes == ["2C 28 34 12"])


async def test_what_is_folded_away_is_one_click_off_and_the_layout_can_be_reset(app):
    await app.start("rtq4554", demo=True)
    await app.bench(string2="open")
    await app.reads("Diagnosis", "Explain more")
    brief = app.text("Diagnosis")
    await app.follow_link("Diagnosis", "Explain more")
    assert len(app.text("Diagnosis")) > len(brief)
    app.workspace.preferences.shows_diagram = True
    await app.click("Fold")
    await until(lambda: app.find("Diagram"))
    await app.click("Bench")
    assert not app.find("Open string", QAbstractButton)
    await app.menu("Reset layout")
    await until(lambda: app.find("Open string", QAbstractButton))


async def test_a_click_on_the_scrub_bars_track_moves_the_cursor_there(app):
    await app.start("rtq4554", demo=True)
    await app.polls(10)
    bar = app.find("Position")
    app.qtbot.mouseClick(bar, Qt.MouseButton.LeftButton, pos=bar.rect().center())
    first, last = app.session.trace.span
    share = (app.workspace.recorder.view.cursors[0] - first) / (last - first)
    assert share == pytest.approx(0.5, abs=0.2)
