"""The power commands of the window's settings."""

import json

import pytest

from support.clock import Clock
from tests.gui.test_mtp_run import choose_image, let_time_pass, logged, program
from tests.rig.bench import new_board
from tests.rig.driver import until
from tests.rig.supply import fake_supply

pytestmark = pytest.mark.slow

FTDI = "ftdi://ftdi:232h/1"


async def set_commands(app, off="off", on="on"):
    await app.menu("Power commands…")
    await app.type("Off command", off, enter=False)
    await app.type("On command", on)


async def test_they_prove_one_board_and_every_board_of_a_run(app, usb, monkeypatch, home):
    board = usb.plug(new_board("rtq4554", Clock())).board
    ran = fake_supply(monkeypatch, lambda: board)
    await choose_image(app, bus=FTDI)
    await set_commands(app, off="fail")
    await program(app, "A1")
    await app.click("Power-cycle check")
    await app.answer("Run them")
    await app.reads("Verdict", "UNKNOWN")
    await set_commands(app)
    await app.click("Verify only")  # after a cycle that failed, the board may be another
    await app.reads("Verdict", "PASS")
    await app.click("Power-cycle check")
    assert "off\non" in await app.answer("Run them")
    await app.reads("MTP message", "After the power cycle")
    await app.click("Production run…")
    await app.answer("Start, with power cycles")
    await app.session._use(lambda _: board.fit_new_board())
    await let_time_pass(app, 2)
    await app.type("Scanner", "A2")
    await app.reads("Run message", "After the power cycle")
    await app.reads("Verdict", "PASS")
    assert ran == ["fail", "on", "off", "on", "off", "on"] and logged()[-1] == ("A2", "programmed")
    (run,) = (home / "runs").glob("*.json")
    assert json.loads(run.read_text())["cycles_power"] and '"off"' not in run.read_text()


async def test_the_demo_never_runs_them_and_half_a_pair_is_not_saved(app, monkeypatch, home):
    ran = fake_supply(monkeypatch, lambda: None)
    await app.start("rtq4554", demo=True)
    await set_commands(app, on="")
    await app.reads("Power problem", "The on command is missing")
    await app.type("On command", "x" * 300)
    await until(lambda: not app.dialog())
    assert json.loads((home / "settings.json").read_text())["on_command"] == "x" * 300
    await app.bench(string1="open")
    await let_time_pass(app, 2)
    await app.bench(string1="ok")
    assert app.session.history.present
    await app.menu("Switch off and on…")
    assert "holds EN low" in await app.answer("Switch")
    await until(lambda: not app.session.history.present)
    assert not ran
