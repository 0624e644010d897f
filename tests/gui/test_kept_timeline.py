"""The timeline as a document: it outlives a reconnection, and any part of it can be kept."""

import csv
from math import isnan
from pathlib import Path

import pytest
from PySide6.QtGui import QImage

from backlit.health.timeline.playback import read_recording
from backlit.health.timeline.trace import Trace
from devices.description.catalog import load_chip
from gui.pages.dashboard.timeline.pixels import side_by_side
from support.clock import Clock
from tests.rig.bench import new_board, write_profile
from tests.rig.driver import until
from tests.rig.remote.ways import wait_until


@pytest.mark.slow
async def test_it_outlives_a_reconnection_with_a_gap_and_an_armed_trigger(app, usb):
    board = usb.plug(new_board("lp8866s", Clock())).board
    await app.start("lp8866s", "ftdi:///1")
    app.workspace.recorder.arm(["fault"], 1, 0)
    trace = app.session.trace
    await app.session.close()
    gap = trace.span[1]
    board.set({"string2": "open"})
    board.clock.sleep(1)
    await app.click("Connect")
    await app.reads("Fault count", "1 fault")
    assert app.session.trace is trace and trace.pause_at(gap)
    assert app.find("Trigger armed") and not app.workspace.recorder.trigger.captures, "that fault was there already"
    await app.session.use(lambda _: board.set({"vin": 46}))
    await app.reads("Message", "Trigger: VINOVP")
    await app.session.close()
    await app.session.open("sim", None)
    assert app.session.trace is not trace, "a simulated board never joins a real one's timeline"


@pytest.mark.slow
async def test_what_lies_between_the_cursors_is_saved_kept_and_compared(app):
    await app.start("rtq4554", demo=True)
    trace = app.session.trace
    await app.polls(5)
    healthy = trace.span[1]
    app.workspace.editor.edit({"SLOPE_SEL": 4})
    await app.bench(string2="open")
    await app.reads("Fault count", "1 fault")
    broken = trace.span[1]
    await app.click("Repair everything")
    await app.reads("Diagnosis", "Earlier")
    for index, time in enumerate((healthy, broken)):
        app.workspace.recorder.view.put_cursor(index, time)
    for action, name in (("As a recording…", "part.csv"), ("As a picture…", "part.png")):
        await app.menu(action)
        await app.pick(name)
        await app.reads("Message", name)
    rows = list(csv.DictReader(Path("part.csv").read_text().splitlines()))
    assert len(rows) == trace.row_at(broken) - trace.row_at(healthy) + 1
    assert rows[0]["faults"] == "" and "OPEN_LED_STAT" in rows[-1]["faults"] and rows[0]["bus"] == "sim"
    saved = read_recording(Path("part.csv"), trace.chip).trace
    assert saved.history_at(saved.span[1]).words == trace.history_at(broken).words
    assert "Wrote SLOPE_SEL = 256 ms" in [event.text for event in saved.events]
    assert not QImage("part.png").isNull()
    await app.click("Snapshot")
    await app.reads("Message", "The moment at cursor A was kept")
    await app.click("Compare")
    await until(lambda: {"SLOPE_SEL", "OPEN_LED_STAT"} <= {row[1] for row in app.find("Differences").texts()})


@pytest.mark.slow
async def test_a_moment_after_a_reconnection_has_none_of_the_last_boards_faults(app):
    await app.start("mpq3364", demo=True)
    await app.bench(string2="open")
    await app.reads("Fault count", "1 fault")
    trace = app.session.trace
    before = trace.span[1]
    await app.session.open("sim", None)  # which is a new board
    await app.polls()
    assert "FT_LEDO" in trace.history_at(before).records
    assert trace.span[1] > before and not trace.history_at(trace.span[1]).records


def test_a_late_poll_is_no_reading_but_does_not_cut_the_state():
    trace = Trace(load_chip("rtq4554"), 1)
    for time in (0, 0.05, 0.1, 0.6, 0.65, 0.7, 9):
        trace.add_row(time, [1])
    assert [trace.pause_at(time) for time in (0.3, 0.6, 5)] == [0.1, None, 0.7]
    assert [isnan(trace.polled[trace.row_at(time)]) for time in (0.3, 5)] == [False, True]


def test_flags_that_stand_close_do_not_overlap():
    assert side_by_side([50, 52, 99], [20, 20, 20], 100) == [40, 60, 80]
    assert side_by_side([98, 99], [20, 30], 100) == [50, 70]


async def test_a_recording_without_the_benchs_meters_opens_over_them(app):
    await app.start("mpq3364", demo=True)
    app.workspace.recorder.record(Path("r.csv"))
    await app.bench(string2="open")
    await app.reads("Fault count", "1 fault")
    assert app.find("● Recording")
    await app.click("Stop recording")
    await app.window.documents.open(Path("r.csv"))
    await until(lambda: app.find("Cursors") and [row[0] for row in app.find("Cursors").texts()] == ["Time"])


async def saved_history(app, start):
    trace = app.session.trace
    await app.workspace.recorder.save(Path("kept.csv"), start, trace.span[1])
    saved = read_recording(Path("kept.csv"), trace.chip).trace
    return saved.history_at(saved.span[1])


@pytest.mark.slow
async def test_a_saved_timeline_knows_earlier_faults_as_the_live_one_does(app):
    await app.start("mpq3364", demo=True)
    await app.bench(string2="open")
    await app.reads("Fault count", "1 fault")
    await app.click("Repair everything")
    await app.reads("Fault count", "earlier")
    await app.polls()
    start = app.session.trace.span[1]
    await app.polls()
    assert (await saved_history(app, start)).standing("FT_LEDO") == "earlier"
    await app.session.open("sim", None)  # which is a new board
    await app.polls()
    assert not (await saved_history(app, app.session.trace.span[0])).records


@pytest.mark.slow
async def test_a_capture_has_every_register_though_the_window_was_busy(app, usb, wire):
    board = usb.plug(new_board("rtq4554", Clock())).board
    await app.start("rtq4554", "ftdi:///1")
    app.workspace.recorder.arm(["fault"], 1, 0.3)
    await app.polls()
    thread = app.session._thread
    thread.submit(lambda: board.set({"vin": 46})).result()
    wait_until(lambda: sum(bool(poll.sample.faults) for poll in list(thread.polls)) >= 2)  # with the window blocked
    assert [poll.sample for poll in list(thread.polls) if poll.sample.faults][1].has_settings


async def summary_of_report(app):
    await app.menu("HTML report…")
    await app.pick("report.html")
    await app.reads("Message", "report.html")
    return Path("report.html").read_text(encoding="utf-8")


@pytest.mark.slow
async def test_the_report_forgets_no_fault_of_the_timeline_and_lends_nothing_to_another_profile(app, usb):
    board = usb.plug(new_board("mpq3364", Clock())).board
    await app.start("mpq3364", "ftdi:///1")
    await app.session.use(lambda _: board.set({"string2": "open"}))
    await app.reads("Fault count", "1 fault")
    await app.session.use(lambda _: board.repair())
    await app.reads("Fault count", "earlier")
    await app.session.open("ftdi:///1", None)
    await app.polls()
    assert "Open string, on this bus" in await summary_of_report(app)
    await app.session.close()
    await app.window.documents.open(write_profile("other.toml", "mpq3364"))
    Path("report.html").unlink()
    assert "Faults seen" not in await summary_of_report(app)
