"""A verdict belongs to one board, and a production run as its operator works it."""

import csv
from pathlib import Path

import pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication

from backlit.bus.sharing.turns import Turns
from backlit.mtp import journal
from support.clock import Clock
from tests.rig.bench import MTP_COMMAND, new_board, write_profile
from tests.rig.driver import until
from tests.rig.fake_i2c_dev import fake_node, only_linux
from transports.simulator.transport import SimulatorTransport

pytestmark = pytest.mark.slow


def logged():
    return [(entry.serial, entry.result) for entry in journal.recent_entries()]


def stored_column(app):
    return {row[2] for row in app.find("MTP values").texts()}


async def choose_image(app, fields="SLOPE_SEL = 4", board="", **how):
    await app.start("rtq4554", page="MTP", **(how or {"demo": True}))
    await app.choose("Target", "A file")
    await app.pick(write_profile("panel.toml", "rtq4554", fields, board))
    await app.reads("Verdict", "READY")


async def program(app, serial):
    await app.type("Board serial", serial, enter=False)
    await app.click("Program…")
    await app.answer("Program")
    await app.reads("Verdict", "PASS")


async def let_time_pass(app, seconds):
    await app.polls()
    app.session.clock.sleep(seconds)
    await app.polls()


async def fit_new_board(app):
    await app.click("Fit a new board")
    await until(lambda: app.session.history.error)
    for _ in range(2):
        await let_time_pass(app, 1)


async def start_run(app, **how):
    await choose_image(app, **how)
    await app.click("Production run…")
    assert "SLOPE_SEL: 512 ms → 256 ms" in await app.answer("Start")
    app.window.activateWindow()  # with no window manager, nothing does after a dialog
    await until(app.window.isActiveWindow)
    await let_time_pass(app, 1)


def scan(app, serial):
    """As a scanner does: one key after another, to whatever has the focus."""
    for key in (*serial, Qt.Key.Key_Return):
        app.qtbot.keyClick(QApplication.focusWidget(), key)


class TestOneBoard:
    async def test_a_blank_board_does_not_pass_by_comparison_with_itself(self, app):
        await app.start("rtq4554", demo=True, page="Registers")
        await app.edit("SLOPE_SEL", "256 ms")
        await app.tab("MTP")
        await program(app, "A1")
        await fit_new_board(app)
        for action in ("Verify only", "Program…"):
            await app.type("Board serial", "A2", enter=False)
            await app.click(action)
            await app.reads("Verdict", "NO IMAGE")
        assert logged() == [("A1", "programmed"), ("A2", "verified"), ("A2", "unchanged")], "as a command logs them"
        await app.click("Production run…")
        await app.reads("Message", "needs an image")

    @pytest.mark.parametrize("how", ["no answer", "swapped between two polls", "programmed by another Backlit"])
    async def test_a_pass_and_the_stored_column_go_with_the_board(self, app, backlit, how):
        await choose_image(app, bus="sim:board.json")
        await program(app, "A1")
        await let_time_pass(app, 2)
        assert app.text("Verdict") == "PASS"
        assert "256 ms" in stored_column(app)
        if how == "no answer":
            await app.bench(bus="no-answer")
        elif how == "swapped between two polls":
            await app.session.use_bench(lambda board: (board.fit_new_board(), board.clock.sleep(2)))
        else:
            write_profile("other.toml", "rtq4554", "PL_TSS = 1")
            assert backlit("mtp program other.toml --yes -b sim:board.json").status == 0
        await app.reads("Verdict", "NOT READ")
        assert stored_column(app) == {"–"}

    async def test_a_serial_is_not_typed_on_to_the_last_nor_kept_for_the_next_board(self, app):
        await choose_image(app)
        await program(app, "A002")
        await app.click("Power-cycle check")
        await app.reads("MTP message", "After the power cycle")
        for typed in ("A003", ""):
            await fit_new_board(app)
            app.qtbot.keyClicks(app.find("Board serial"), typed)
            await app.click("Verify only")
            await app.reads("Verdict", "FAIL")
        assert logged() == [("A002", "programmed"), ("A002", "verified"), ("A003", "failed"), ("", "failed")]

    async def test_a_board_that_is_swapped_behind_the_question_is_not_programmed(self, app, wire):
        await choose_image(app)
        await app.click("Program…")
        await until(app.dialog)
        await app.session.use_bench(lambda board: board.fit_new_board())
        await until(lambda: app.session.history.error)
        await let_time_pass(app, 2)
        await app.answer("Program")
        await app.reads("MTP message", "since the plan was made")
        assert MTP_COMMAND not in wire.writes

    async def test_a_wait_for_another_backlit_is_said(self, app):
        await app.start("rtq4554", bus="sim:board.json")
        with Turns(SimulatorTransport.lock_name("sim:board.json")):
            await app.reads("Message", "Waiting for another Backlit")
        await app.polls()
        assert app.session.history.error is None


class TestProductionRun:
    async def test_ten_boards(self, app, wire):
        await start_run(app)
        checksum = app.text("Checksum").split()[2]
        write_profile("panel.toml", "rtq4554", "SLOPE_SEL = 1")  # the image is locked
        for number in range(1, 11):
            await app.reads("Verdict", "SCAN")
            if number == 4:
                await app.bench(mtp_worn="slope_sel")
            app.find("Fit a new board").setFocus()  # where a click leaves it
            scan(app, f"SN-{number:03}")
            await app.reads("Verdict", "FAIL" if number == 4 else "PASS")
            assert app.text("Board") == f"SN-{number:03}"
            if number == 6:
                scan(app, "SN-007")
                await app.reads("Verdict", "NOT SWAPPED")
            await fit_new_board(app)
            if number == 8:
                scan(app, "sn-002")
                await app.reads("Verdict", "REPEATED")
                await fit_new_board(app)
        assert app.text("Counts").split()[::2] == ["9", "1", "2"]
        assert wire.writes.count(MTP_COMMAND) == 10
        assert set(wire.writes) == {"2C FE 00 01", "2C FE 00 00", "2C 40 90 00", MTP_COMMAND}
        await app.click("Export CSV…")
        await app.pick("run.csv")
        with Path("run.csv").open(encoding="utf-8-sig") as file:
            rows = list(csv.DictReader(file))
        assert [row["serial"] for row in rows if row["verdict"] == "PASS"] == [
            f"SN-{number:03}" for number in range(1, 11) if number != 4
        ]
        assert {(row["image"], row["checksum"], row["simulated"]) for row in rows} == {("panel.toml", checksum, "yes")}

    @only_linux
    async def test_on_a_real_bus_it_carries_on_after_a_restart_until_it_is_ended(self, app, monkeypatch):
        url, kernel = fake_node(monkeypatch, new_board("rtq4554", Clock()))
        await start_run(app, bus=url)
        scan(app, "A1")
        await app.reads("Verdict", "PASS")
        await app.stop()
        await app.start("rtq4554", bus=url, page="MTP")
        assert app.text("Locked image") == "panel.toml"
        assert app.text("Counts")[:8] == "1 passed"
        await app.type("Scanner", "A2")
        await app.reads("Verdict", "NOT SWAPPED")
        kernel.board = new_board("rtq4554", Clock())
        await app.type("Scanner", "A2")
        await app.reads("Verdict", "PASS")
        await app.menu("Connect or disconnect")
        await app.reads("Verdict", "NOT CONNECTED")
        await until(lambda: not app.session.is_switching)
        await app.menu("Connect or disconnect")
        await app.reads("Verdict", "SCAN")
        await app.click("Pause")
        await app.click("Resume run")
        await app.click("End run…")
        assert "2 passed" in await app.answer("End run")
        await app.reads("Verdict", "NOT READ")
        assert app.find("Resume run") is None
        assert not any(entry.simulated for entry in journal.recent_entries())

    async def test_no_other_page_writes_and_a_scan_anywhere_is_a_scan(self, app, wire):
        await start_run(app)
        await app.tab("Registers")
        assert app.find("Production run")
        wire.transfers.clear()
        app.workspace.editor.edit({"DP_BRT": 0x1234})
        await app.menu("Write all pending edits")
        await app.reads("Message", "A production run has the chip")
        assert wire.writes == []
        app.find("Filter").setFocus()
        scan(app, "43")
        await app.reads("Verdict", "PASS")
        assert logged() == [("43", "programmed")]

    async def test_a_verdict_names_the_boards_fault_and_a_flag_its_reason(self, app):
        await start_run(app)
        await app.bench(string2="open")
        await app.reads("Fault count", "1 fault")
        scan(app, "A1")
        await app.reads("Verdict", "PASS, WITH A FAULT")
        assert "Open string" in app.text("Run message") and "Open string" in journal.recent_entries()[-1].message
        scan(app, "A1")
        await app.reads("Verdict", "REPEATED")
        assert [row[2] for row in app.find("Attempts").texts()] == ["FLAGGED: REPEATED", "PASS: FAULT"]
        assert app.text("Counts").startswith("1 passed (1 with a fault)")

    async def test_the_start_lists_the_current_first_and_the_next_start_offers_the_run(self, app):
        masks = "\n".join(f'{name} = "disabled"' for name in ("VINOCP_INT_EN", "ISET_INT_EN", "TSD_INT_EN"))
        await choose_image(app, fields=f'{masks}\nLED_CURRENT = "50 %"', bus="sim:board.json")
        await app.click("Production run…")
        assert (await app.answer("Start")).split("\n")[2].startswith("LED_CURRENT")
        await app.stop()
        await app.start()
        await app.click("Carry on…")
        await app.click("The production run of panel.toml")
        await until(lambda: app.session.open_chip and app.find("Production run"))
        assert app.text("Locked image") == "panel.toml"
        await app.click("End run…")
        await app.answer("End run")
        await app.menu("Start page")
        assert not app.find("The production run of panel.toml")

    async def test_a_scan_during_programming_is_not_kept_for_later(self, app):
        await start_run(app)
        scan(app, "A1")
        scan(app, "A2")
        await app.reads("Verdict", "PASS")
        await fit_new_board(app)
        assert logged() == [("A1", "programmed")]
        assert "ignored" in app.find("Scanner").placeholderText()

    async def test_a_programmed_board_passes_only_on_the_operators_word(self, app):
        await choose_image(app)
        await program(app, "FIRST")
        await app.click("Production run…")
        await app.answer("Start")
        await app.type("Scanner", "FIRST")
        await app.reads("Verdict", "NOT BLANK")
        await app.click("The label is right")
        await app.reads("Verdict", "PASS")

    async def test_a_harmful_image_is_named_before_the_run_starts(self, app, home):
        await choose_image(app, board='r_iset = "13k"')
        await app.click("Production run…")
        assert "170 mA" in await app.answer("Cancel")
        assert not (home / "runs").exists()


async def test_a_run_takes_the_window_again_after_a_restart_unless_it_was_paused(app):
    await start_run(app, bus="sim:board.json")
    await app.tab("Registers")
    await app.stop()
    await app.start("rtq4554", "sim:board.json")
    assert app.find("Production run") and app.find("Scanner")
    await app.click("Pause")
    await app.stop()
    await app.start("rtq4554", "sim:board.json", page="MTP")
    assert app.session.production_run is None and app.find("Resume run")


async def test_the_report_names_the_fault_of_a_board_that_passed(app):
    await choose_image(app)
    await app.bench(string2="open")
    await app.reads("Fault count", "1 fault")
    await program(app, "S1")
    await app.menu("HTML report…")
    await app.pick("report.html")
    await app.reads("Message", "report.html")
    assert "1 PASS WITH A FAULT (Open string" in Path("report.html").read_text(encoding="utf-8")
