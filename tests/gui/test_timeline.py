import re
from pathlib import Path

import numpy as np
import pytest
from PySide6.QtCore import QEvent, QPoint, QPointF, Qt
from PySide6.QtGui import QMouseEvent
from PySide6.QtWidgets import QApplication

from backlit.health.timeline.trace import Trace
from devices.description.catalog import load_chip
from gui.pages.dashboard.timeline.lanes import Lanes
from gui.pages.dashboard.timeline.pixels import envelope
from gui.state.time_view import TimeView
from support.clock import Clock
from tests.rig.bench import DATA, new_board
from tests.rig.driver import LEFT, until


async def test_choosing_an_event_goes_to_it_and_the_cursors_measure(app):
    await app.start("rtq4554", demo=True)
    await app.click("Use register")
    await app.polls(10)
    await app.bench(string2="open")
    await app.reads("Diagnosis", "Open string")
    app.workspace.editor.edit({"SLOPE_SEL": 0, "DP_BRT": 0x1999})
    await until(lambda: app.workspace.editor.live[0x2A6] and app.workspace.editor.live[0x2A8] == 0x1999)
    await app.click_row("Timeline", "Wrote BRT_MODE = register")
    await app.reads("Moment", "not now")
    assert "Open string" not in app.text("Diagnosis") and app.text("Fault count") == "1 fault"
    assert not app.find("Clear all")
    plots = app.find("Plots")
    app.qtbot.keyClick(plots, Qt.Key.Key_Home)
    app.qtbot.mouseClick(plots, LEFT, Qt.KeyboardModifier.ShiftModifier, QPoint(plots.width() - 1, 90))
    cursors = await until(lambda: app.find("Cursors"))
    assert cursors.texts()[-1] == ("PWM out", "60 %", "9.999 %", "-50 %")
    a, b = plots.view.cursors
    number, prefix = re.match(r"([\d.]+) (m?)s", cursors.texts()[0][3]).groups()
    assert float(number) / (1000 if prefix else 1) == pytest.approx(b - a, rel=0.01)
    await app.click("Go live")
    await app.reads("Diagnosis", "Open string")


async def test_a_trigger_catches_a_dropout_on_an_adapter_and_its_capture_opens(app, usb):
    board = usb.plug(new_board("lp8866s", Clock())).board
    await app.start("lp8866s", "ftdi:///1")
    await app.click("Trigger…")
    await app.choose("Trigger on", "A dropout")
    app.find("Seconds after").setValue(1)
    await app.click("Arm")
    await app.polls()
    await app.tab("Registers")
    await app.session.use(lambda _: board.set({"vin": 46}))
    await until(lambda: app.workspace.recorder.trigger.is_capturing)
    await app.session.use(lambda _: (board.set({"vin": 12}), board.clock.sleep(1)))
    await app.click("Open it")
    await app.reads("Moment", "in the recording")
    await app.reads("Diagnosis", "Supply high")
    await app.tab("Every register")
    await until(lambda: len(app.find("Registers at that moment").texts()) == 16)
    await app.click("Close the recording")
    await app.reads("Diagnosis", "Earlier: Supply high")


async def test_a_recording_of_the_last_release_opens_with_no_board_and_is_scrubbed(app):
    header, first, second = (DATA / "recording-v1.csv").read_text().splitlines()
    healthy = re.sub(r"LED_STAT[A-Z_1 :;a-z]*", "", first)
    Path("night.csv").write_text("\n".join([header, healthy, second, ""]))
    await app.start("mpq3364")
    await app.menu("Open…")
    await app.pick("night.csv")
    await app.reads("Diagnosis", "Open string on LED1")
    app.qtbot.keyClick(app.find("Position"), Qt.Key.Key_Home)
    await app.reads("Diagnosis", "Running, with no faults")
    assert "holds no settings" in app.text("Diagnosis")
    assert app.find("Chip").currentText() == "RTQ4554"
    assert app.text("State") == "Not connected"


async def test_hovering_gives_the_values_of_that_moment(app):
    await app.start("rtq4554", demo=True)
    await app.bench(pwm_duty="25 %")
    await app.polls(20)
    moment = app.session.trace.times[-10]
    await app.bench(pwm_duty="80 %")
    await app.polls(5)
    plots = await until(lambda: app.find("Plots"))
    app.qtbot.keyClick(plots, Qt.Key.Key_Home)
    # qtbot.mouseMove runs the event loop from inside this task, which can leave another task asleep for good.
    point = QPointF(plots.x_of(moment), 80)
    no_button = Qt.MouseButton.NoButton
    move = QMouseEvent(QEvent.Type.MouseMove, point, point, no_button, no_button, Qt.KeyboardModifier.NoModifier)
    QApplication.sendEvent(plots, move)
    pwm_in = plots.strips[2][0]
    await until(lambda: pwm_in.text(pwm_in.value_at(plots.view.trace, plots.time_shown)) == "25 %")


def test_no_spike_is_lost_between_pixels_and_nothing_is_drawn_beyond_the_data():
    times = np.arange(10_000.0)
    values = np.zeros(10_000)
    values[4321] = 9
    values[7000:8001] = np.nan
    low, high, _ = envelope(times, values, np.linspace(-1000, 11_000, 13), end=9999)
    assert np.nan_to_num(high, nan=-1).tolist() == [0, 0, 0, 0, 0, 9, 0, 0, -1, 0, 0, -1] and np.nanmax(low) == 0


async def test_a_fault_that_clears_when_read_leaves_the_lane_when_it_goes(app):
    await app.start("mpq3364", demo=True)
    plots = await until(lambda: app.find("Plots"))
    await app.bench(string2="open")
    await app.reads("Fault count", "1 fault")
    await app.bench(string2="ok")
    await app.reads("Fault count", "no faults now, 1 earlier")
    await app.click("Clear all")
    await until(lambda: app.text("Fault count") == "no faults")
    await app.polls()
    lanes = Lanes(plots.view.trace)
    lanes.catch_up()
    assert [lanes.looks[number][0] for number in (max(lanes.faults), lanes.faults[-1])] == ["Open string", ""]


async def test_a_moment_with_no_poll_is_not_called_free_of_faults(app):
    await app.start("rtq4554", demo=True)
    await app.session.use(lambda _: app.session.clock.sleep(600))
    await app.polls()
    app.find("Position").setValue(50_000)
    await app.reads("Diagnosis", "There was no poll at this moment")
    assert "no faults" not in app.text("Diagnosis")


async def test_a_capture_of_lost_contact_opens_at_the_last_reading(app, usb):
    board = usb.plug(new_board("lp8866s", Clock())).board
    await app.start("lp8866s", "ftdi:///1")
    app.workspace.recorder.arm(["dropout"], 10, 0.3)
    await app.polls()
    await app.session.use(lambda _: board.set({"enable": "off"}))
    await app.click("Open it")
    await app.reads("Moment", "in the recording")
    await app.tab("Every register")
    await until(lambda: len(app.find("Registers at that moment").texts()) == 16)


def test_panning_before_the_first_poll_does_not_leave_the_present():
    view = TimeView(Trace(load_chip("rtq4554"), 0))
    view.pan(-5)
    view.show_all()
    assert view.is_following
