"""Polling goes on, whatever the window's thread does."""

import threading

from gui.state.open_chip import OpenChip
from support.clock import Clock
from tests.rig.bench import new_board
from tests.rig.driver import until


async def test_a_trigger_catches_what_came_and_went_while_the_window_was_stuck(app, usb, monkeypatch):
    board = usb.plug(new_board("mpq3364", Clock())).board
    await app.start("mpq3364", "ftdi:///1")
    app.workspace.recorder.arm(["dropout"], 1, 0)
    await app.polls()
    steps = [{"bus": "no-answer"}, {"bus": "ok"}]
    is_over = threading.Event()
    poll = OpenChip.poll

    def poll_a_changing_board(opened, everything=False):
        if steps:
            board.set(steps.pop(0))
        else:
            is_over.set()
        return poll(opened, everything)

    monkeypatch.setattr(OpenChip, "poll", poll_a_changing_board)
    assert is_over.wait(30), "this wait blocks the window's thread"
    await app.reads("Message", "Trigger: contact lost")


async def test_when_polling_breaks_the_last_state_does_not_stay_in_view(app, monkeypatch):
    await app.start("rtq4554", demo=True)
    monkeypatch.setattr(OpenChip, "poll", lambda *_: 1 / 0)
    await app.reads("State", "Not connected")
    await until(lambda: app.crashes)
    assert "ZeroDivisionError" in app.crashes.pop()
