"""The header says why the panel is dark, and a finding leads to its field and offers its remedy."""

import pytest
from PySide6.QtWidgets import QApplication

from support.clock import Clock
from tests.rig.bench import new_board, write
from tests.rig.driver import until

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(
    ("chip", "settings", "inputs", "words"),
    [
        ("rtq4554", {}, {"pwm_duty": 0}, "Dark: PWM pin is at zero"),
        ("rtq4554", {"BRT_MODE": 2, "DP_BRT": 0}, {}, "Dark: DP_BRT is at zero"),
        ("rtq4554", {"LED_CURRENT": 0}, {}, "Dark: LED_CURRENT is zero"),
        ("lp8866s", {}, {"vin": 46}, "Dark: Supply high"),
        ("lp8866s", {}, {"string2": "open"}, "Dark on OUT2"),
        ("mpq3364", {"DISABLE_IC": 1}, {}, "Dark: held by DISABLE_IC"),
        ("mpq3364", {}, {"pwm_duty": 0}, "Dark: DIM pin is at zero"),
    ],
)
async def test_the_header_says_why_the_panel_is_dark(app, chip, settings, inputs, words):
    await app.start(chip, demo=True)
    await until(lambda: app.find("State").property("tone") == "good")
    app.workspace.editor.edit(settings)
    await app.bench(**inputs)
    await app.reads("Panel", words)
    assert (app.find("State").property("tone") == "good") == (app.text("State") in ("NORMAL", "ENABLED"))


async def test_a_remedy_is_staged_and_written_only_when_asked(app, wire):
    await app.start("rtq4554", demo=True)
    await app.bench(pwm_duty=0)
    await app.follow_link("Diagnosis", "Take brightness from the register")
    await app.polls()
    assert wire.writes == []
    assert app.text("Pending") == "2 pending"
    await app.click("Write it")
    await until(lambda: not app.text("Panel"))
    assert wire.writes == ["2C 28 33 33", "2C 20 02 00"]


async def test_lost_settings_are_restored_on_an_adapter(app, usb, wire):
    board = usb.plug(new_board("lp8866s", Clock())).board
    await app.start("lp8866s", "ftdi:///1")
    await app.session.use(lambda connection: write(connection, {"LED_CURRENT": 0x123}))
    await app.polls()
    await app.session.use(lambda _: board.power_cycle())
    await app.follow_link("Diagnosis", "Restore my lost settings")
    await app.click("Write it")
    await until(lambda: len(wire.writes) == 2 and "were lost" not in app.text("Diagnosis"))
    assert wire.writes == ["2A 02 23 01"] * 2


async def test_a_finding_leads_to_its_field(app):
    await app.start("rtq4554", demo=True)
    await until(app.window.isActiveWindow)
    app.workspace.editor.edit({"LED_CURRENT": 0})
    await app.follow_link("Diagnosis", "→ LED_CURRENT")
    tree = await until(lambda: app.find("Registers"))
    assert QApplication.focusWidget() is tree and tree.currentIndex() == app.cell("LED_CURRENT")


async def test_a_fault_that_was_set_turns_unknown_with_the_contact(app):
    await app.start("rtq4554", demo=True)
    await app.bench(temperature=175)
    await app.fault_stands("TSD_STAT", "set")
    await app.bench(bus="no-answer")
    await app.fault_stands("TSD_STAT", "unknown")


async def test_a_message_moves_nothing(app):
    await app.start("rtq4554", demo=True, page="Registers")
    before = app.find("Registers").mapToGlobal(app.find("Registers").rect().center())
    await app.edit("DP_BRT", "200 %")
    await app.reads("Message", "not a value")
    await app.polls()
    assert app.find("Registers").mapToGlobal(app.find("Registers").rect().center()) == before
