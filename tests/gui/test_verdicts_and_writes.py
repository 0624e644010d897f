"""The window neither hides a verdict nor writes what nobody asked for."""

import threading
from pathlib import Path

import pytest
from PySide6.QtWidgets import QMessageBox

from backlit.mtp import journal
from gui.state.preferences import load_preferences
from tests.rig.bench import MTP_COMMAND, write_profile
from tests.rig.driver import until

pytestmark = pytest.mark.slow


async def choose_a_target(app, fields="SLOPE_SEL = 4"):
    await app.start("rtq4554", demo=True, page="MTP")
    await app.choose("Target", "A file…")
    await app.pick(write_profile("p.toml", "rtq4554", fields))
    await app.reads("Verdict", "READY")


async def close_while_a_worn_board_is_programmed(app, wire, close):
    await choose_a_target(app)
    await app.bench(mtp_worn="slope_sel")
    sent = threading.Event()
    release = threading.Event()
    wire.before = lambda board, kind, text: text == MTP_COMMAND and (sent.set(), release.wait(30))
    await app.click("Program…")
    await app.answer("Program")
    await until(sent.is_set)
    await app.tab("Registers")
    close()
    release.set()


async def test_closing_during_mtp_stays_open_to_show_a_fail(app, wire):
    await close_while_a_worn_board_is_programmed(app, wire, lambda: app.window.close())
    await app.reads("Verdict", "FAIL")
    await app.polls()
    assert not app.window.closed.is_set()
    app.window.close()
    await until(app.window.closed.is_set)
    assert load_preferences().unseen_verdict == ""


async def test_a_fail_that_a_signal_hid_is_told_at_the_next_start(app, wire):
    await close_while_a_worn_board_is_programmed(app, wire, lambda: app.window.close_unattended())
    await until(app.window.closed.is_set)
    await app.start("rtq4554", demo=True)
    await app.reads("Message", "When Backlit last closed, an MTP attempt did not pass. FAIL")


async def test_a_signal_at_mtps_question_closes_cleanly(app, wire):
    await choose_a_target(app)
    await app.click("Program…")
    await until(lambda: app.dialog(QMessageBox))
    app.window.close_unattended()
    await until(app.window.closed.is_set)
    assert MTP_COMMAND not in wire.writes


async def test_verifying_against_live_registers_that_differ_fails_and_is_logged(app):
    await app.start("rtq4554", demo=True, page="Registers")
    await app.edit("SLOPE_SEL", "256 ms")
    await app.tab("MTP")
    await app.click("Verify only")
    await app.reads("Verdict", "FAIL")
    assert [entry.result for entry in journal.recent_entries()] == ["failed"]


@pytest.mark.parametrize("is_seen", [True, False])
async def test_undo_writes_nothing_to_a_board_that_was_swapped_in(app, wire, is_seen):
    await app.start("rtq4554", demo=True, page="Registers")
    for count, percent in enumerate(("90", "20"), 1):
        await app.edit("LED_CURRENT", percent)
        await until(lambda count=count: len(wire.writes) == count and not app.workspace.editor.pending)
    await app.polls()
    app.session.poll_interval = 0.05 if is_seen else 60
    await app.session.use_bench(lambda board: board.registers.words.update({0x1C2: 0x0F6}))
    if is_seen:
        await app.session.read_all()
    await app.click("Undo")
    await app.reads("Message", "Nothing was written")
    assert len(wire.writes) == 2


async def test_an_error_of_the_board_check_is_told_when_it_is_written(app, wire):
    await app.start("rtq4554", demo=True, page="Registers")
    await app.edit("LED_STRING_CFG", "2 strings")
    await app.reads("Message", "Written. These settings fail the board check. The board has 4 strings")
    assert len(wire.writes) == 1


async def test_saving_asks_before_it_undoes_an_edit_of_the_file(app):
    await app.start("rtq4554", page="Registers")
    await app.window.documents.open(write_profile("p.toml", "rtq4554", "SLOPE_SEL = 4"))
    write_profile("p.toml", "rtq4554", "SLOPE_SEL = 4\nPL_TSS = 1")
    await app.menu("Save")
    assert "has changed on disk" in await app.answer("Cancel")
    assert "PL_TSS" in Path("p.toml").read_text()
    await app.menu("Save")
    await app.answer("Overwrite")
    await app.reads("Message", "Saved")
    assert "PL_TSS" not in Path("p.toml").read_text()


async def test_the_header_and_the_diagnosis_agree_that_the_panel_is_dark(app):
    await app.start("mpq3364", demo=True, page="Dashboard")
    await app.reads("Diagnosis", "Running, with no faults.")
    await app.bench(pwm_duty="0 %")
    await app.reads("Panel", "Dark")
    await app.reads("Diagnosis", "Dark")
    assert "no faults" not in app.text("Diagnosis")
