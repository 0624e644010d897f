"""What is written, saved and programmed is what the window showed."""

import pytest
from PySide6.QtWidgets import QApplication, QComboBox

from tests.rig.bench import MTP_COMMAND, write_profile
from tests.rig.driver import until

pytestmark = pytest.mark.slow


async def open_profile(app, fields, name="a.toml"):
    is_unsaved = app.workspace.editor.document.is_unsaved
    opening = app.workspace.tasks.spawn(app.window.documents.open(write_profile(name, "rtq4554", fields)))
    if is_unsaved:
        await app.answer("Don't save")
    await opening


async def test_use_register_writes_a_level_that_a_profile_had_staged(app, wire):
    await app.start("rtq4554", demo=True)
    await open_profile(app, 'DP_BRT = "60 %"')
    await app.click("Use register")
    await until(lambda: len(wire.writes) == 2)
    assert wire.writes == ["2C 28 99 99", "2C 20 02 00"]


async def test_undo_never_writes_a_value_that_was_only_staged(app, wire):
    await app.start("rtq4554", demo=True, page="Registers")
    await open_profile(app, "DP_BRT = 0x1000")
    await app.edit("DP_BRT", "20")
    await until(lambda: not app.workspace.editor.pending)
    await app.click("Undo")
    await app.polls()
    assert wire.writes == ["2C 28 33 33"], "a bare number in the Value column is in percent"
    assert app.workspace.editor.pending == {"DP_BRT": 0x1000}


async def test_staged_values_are_marked_on_every_page(app):
    await app.start("rtq4554", demo=True, page="Dimming")
    await app.click("Use register")
    await app.reads("Brightness source", "DP_BRT")
    await open_profile(app, 'DP_BRT = "5 %"\nDIMMING_MODE = 1')
    await app.reads("Brightness source", "pending")
    assert app.text("Pending") == "2 pending"
    assert app.find("DIMMING_MODE").property("tone") == "pending"


async def test_the_focus_never_falls_on_a_control_that_writes(app):
    await app.start("rtq4554", demo=True, page="Registers")
    app.window.activateWindow()
    await until(app.window.isActiveWindow)
    await open_profile(app, "SLOPE_SEL = 4")
    app.find("Pending").setFocus()
    app.workspace.editor.write_pending()
    await until(lambda: not app.find("Pending"))
    assert QApplication.focusWidget() and not isinstance(QApplication.focusWidget(), QComboBox)


async def test_a_refused_board_value_is_tried_again_and_blocks_the_all_clear(app):
    await app.start("rtq4554", demo=True, page="Board")
    await app.tab("Values")
    await app.type("vin_min", "20")
    await app.reads("Board findings", "was refused")
    await app.type("vin_max", "24")
    assert app.workspace.editor.board["vin_min"] == 20 and "refused" not in app.text("Board findings")
    await app.type("r_iset", "-5k")
    opening = app.workspace.tasks.spawn(
        app.window.documents.open(write_profile("b.toml", "rtq4554", board="r_iset = '30k'"))
    )
    await app.answer("Don't save")
    await opening
    assert app.text("r_iset") == "30 kΩ"


async def test_the_open_profile_as_a_target_has_the_edits_in_view(app, wire):
    await app.start("rtq4554", demo=True, page="Registers")
    await app.edit("SLOPE_SEL", "256 ms")
    await app.tab("MTP")
    await app.choose("Target", "The open profile")
    await app.reads("Verdict", "READY")
    await app.click("Program…")
    assert "SLOPE_SEL: 512 ms → 256 ms" in await app.answer("Program")
    await app.reads("Verdict", "PASS")
    await until(app.find("Power-cycle check").isEnabled)
    await open_profile(app, "SLOPE_SEL = 3")
    assert app.text("Verdict") == "NOT READ"
    assert app.find("Power-cycle check").isEnabled() is False
    assert wire.writes.count(MTP_COMMAND) == 1


async def test_a_verdict_ends_with_the_next_write(app):
    await app.start("rtq4554", demo=True, page="MTP")
    await app.click("Program…")
    await app.reads("Verdict", "NO IMAGE")
    await until(app.find("Verify only").isEnabled)
    await app.click("Use register")
    await app.reads("Verdict", "NOT READ")
    await until(lambda: app.find("MTP values").texts()[0][:4] == ("BRT_MODE", "PWM pin", "–", "register"))


async def test_the_word_that_nothing_was_written_goes_with_the_write(app):
    await app.start("rtq4554", demo=True, page="Registers")
    await open_profile(app, "SLOPE_SEL = 4")
    await app.reads("Message", "nothing has been written")
    await app.pending("Write all")
    await until(lambda: not app.workspace.editor.pending)
    assert app.text("Message") == ""


async def test_the_word_that_the_adapter_is_unplugged_gives_way_when_it_is_back(app):
    await app.start("rtq4554", demo=True, page="Registers")
    await app.bench(bus="unplugged")
    await app.click("Read all")
    await app.reads("Message", "unplugged")
    await app.polls()
    assert "unplugged" in app.text("Message")
    await app.bench(bus="ok")
    await app.reads("State", "NORMAL")
    assert "but the chip answers again" in app.text("Message")


async def test_edits_made_before_connecting_can_be_had_back_after_a_drop(app, wire):
    await app.start("rtq4554", page="Registers")
    await app.edit("SLOPE_SEL", "256 ms")
    await app.click("Connect")
    await app.pending("Drop all")
    await app.reads("Message", "SLOPE_SEL is now 512 ms")
    assert app.cell("SLOPE_SEL").data() == "512 ms"
    await app.click("Bring back")
    await app.polls()
    assert app.cell("SLOPE_SEL").data() == "256 ms"
    assert app.text("Pending") == "1 pending"
    assert wire.writes == []
