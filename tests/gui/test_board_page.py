import threading
from pathlib import Path

import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtWidgets import QLineEdit

from backlit.profiles.profile import read_profile
from gui.pages.board.schematic_canvas import SchematicCanvas
from tests.rig.bench import new_board
from tests.rig.driver import coloured_pixels, plots, until

PANEL = {"strings": "4", "leds_per_string": "9", "led_vf": "3.1", "current": "90", "vin_min": "9", "vin_max": "16"}


async def ask_for(app, **changes):
    await app.tab("From requirements")
    for key, text in (PANEL | changes).items():
        await app.type(f"Wanted {key}", text)


def marked(app):
    return {place.title.partition(": ")[2] for place in app.find("Schematic", SchematicCanvas).marks}


class TestSchematic:
    async def test_a_click_changes_a_part_and_a_finding_marks_it_until_it_is_mended(self, app):
        await app.start("rtq4554", demo=True, page="Board")
        await app.click_part("ISET resistor")
        assert marked(app) == set()
        await app.type("r_iset", "15k6")
        assert "ISET resistor" in marked(app)
        assert any(text.text.endswith("15.6 kΩ") for text in app.find("Schematic", SchematicCanvas).sheet.texts)
        app.workspace.undo()
        assert marked(app) == set() and app.text("r_iset") == "20.8 kΩ"

    async def test_a_refused_value_is_a_finding_until_its_part_is_left(self, app):
        await app.start("rtq4554", demo=True, page="Board")
        await app.click_part("ISET resistor")
        await app.type("r_iset", "bright")
        await app.reads("Board findings", "A value was refused")
        await app.click_part("The supply")
        assert "A value was refused" not in app.text("Board findings")

    async def test_the_topology_is_changed_at_the_inductor_and_a_link_chooses_its_part(self, app):
        await app.start("lp8866s", demo=True, page="Board")
        await app.click_part("L1: Inductor")
        await app.choose("topology", "sepic")
        await app.click_part("Coupling capacitor")
        await app.follow_link("Board findings", "LED voltage spread")
        assert "LED strings" in app.text("Chosen part") and app.window.focusWidget() is app.find("led_vf_spread")

    async def test_the_picture_and_the_netlist_are_saved_and_the_derating_is_plotted(self, app):
        await app.start("mpq3364", demo=True, page="Board")
        for action, name, words in (("Save picture…", "s.svg", "U1 MPQ3364"), ("Save netlist…", "s.cir", ".tran")):
            await app.click(action)
            await app.pick(name)
            await until(Path(name).exists)
            assert words in Path(name).read_text(encoding="utf-8")
        await app.tab("Derating")
        await app.reads("Derating remark", "For the worst case")
        assert coloured_pixels(plots(app)[0]) > 20


class TestCheck:
    async def test_typed_parts_give_results_findings_and_the_simulators_circuit(self, app):
        await app.start("rtq4554", demo=True, page="Board")
        await app.tab("Values")
        await app.type("r_iset", "0")
        assert ("Current in a string", "150.1 mA") in app.find("Results").texts()
        await app.type("r_iset", "15k6")
        assert ("Current in a string", "200.1 mA") in app.find("Results").texts()
        await app.reads("Board findings", "ISET resistor sets an LED current of 200.1 mA in an output, above the rated")
        await until(lambda: app.session.observation.string_currents[0] == pytest.approx(0.2001 * 0.6, abs=1e-3))
        assert coloured_pixels(plots(app)[0]) > 20

    async def test_it_is_never_green_and_a_link_leads_to_what_is_missing(self, app):
        await app.start("lp8866s", demo=True, page="Board")
        await app.tab("Values")
        assert (
            "0 failed, 11 not checked" in app.text("Rule counts") and app.find("Rule counts").property("tone") == "note"
        )
        await app.follow_link("Board findings", "LED voltage spread")
        assert app.window.focusWidget() is app.find("led_vf_spread")
        await app.type("led_vf_spread", "0.05")
        await app.type("ambient", "85")
        assert " 8 not checked" in app.text("Rule counts") and app.find("Rule counts").property("tone") == "note"

    async def test_a_remedy_is_one_click_and_one_undo(self, app):
        await app.start("lp8866s", demo=True, page="Board")
        await app.tab("Values")
        await app.type("inductor", "100")
        await app.reads("Board findings", "Do that")
        await app.follow_link("Board findings", "Do that")
        assert app.text("inductor") == "22 µH" and "far from" not in app.text("Board findings")
        app.workspace.undo()
        assert app.text("inductor") == "100 µH"

    async def test_a_verdict_does_not_wait_for_its_advice_and_late_advice_is_not_shown(self, app):
        await app.start("lp8866s", demo=True, page="Board")
        await app.tab("Values")
        gate = threading.Event()
        busy = app.workspace.tasks.spawn(app.workspace.tasks.in_background(lambda: gate.wait(30)))
        await app.type("inductor", "100")
        assert "100 µH is far from" in app.text("Board findings") and "Do that" not in app.text("Board findings")
        await app.type("inductor", "22")
        gate.set()
        await busy
        await app.workspace.tasks.in_background(lambda: None)
        assert "far from" not in app.text("Board findings")

    async def test_a_changed_strap_is_set_against_what_the_chip_read(self, app):
        await app.start("lp8866s", demo=True, page="Board")
        await app.tab("Values")
        await app.reads("Board findings", "agrees with this board in the MODE strap")
        await app.type("r_mode", "17.8")
        await app.reads("Board findings", "reads its MODE strap as PWM")

    async def test_a_refused_value_is_explained_and_moves_nothing(self, app):
        await app.start("rtq4554", demo=True, page="Board")
        await app.tab("Values")
        boxes = [box for box in app.window.findChildren(QLineEdit) if box.isVisible()]
        before = [box.mapTo(app.window, QPoint()) for box in boxes]
        await app.type("led_vf", "bright")
        await app.reads("Problem", "'bright' is not a value in V")
        await app.polls()
        assert [box.mapTo(app.window, QPoint()) for box in boxes] == before
        await app.type("led_vf", "3")
        assert app.find("Problem") is None

    async def test_the_parts_list_is_saved(self, app):
        await app.start("mpq3386", demo=True, page="Board")
        await app.tab("Parts list")
        assert ("Inductor", "10 µH") in [texts[1:3] for texts in app.find("Parts list").texts()]
        await app.click("Save as CSV…")
        await app.pick("parts.csv")
        await until(Path("parts.csv").exists)
        assert "r_ovp1" in Path("parts.csv").read_text(encoding="utf-8")


class TestFromRequirements:
    async def test_a_cars_supply_a_string_voltage_and_a_frequency_can_be_asked_for(self, app):
        await app.start("rtq4554", page="Board")
        await ask_for(app, leds_per_string="", led_vf="", string_voltage="24", vin_crank="5", switching="2.2 MHz")
        await app.reads("Suggestion", "A boost at 2.2 MHz")
        await app.click("Use this design")
        await until(lambda: app.workspace.editor.board.get("vin_crank") == 5)
        assert app.workspace.editor.board["led_vf"] == 24

    async def test_an_empty_board_starts_here_and_ends_with_every_rule_passed(self, app):
        await app.start("mpq3364")
        app.window.pages.open("Board")
        await until(lambda: app.find("Wanted current"))
        await ask_for(app)
        await app.click("Use this design")
        await app.reads("Rule counts", "0 failed, 11 not checked")
        await app.tab("Values")
        for assumed in ("ambient", "led_vf_spread"):  # typing a value again makes it the user's own
            await app.type(assumed, app.text(assumed))
        await app.reads("Rule counts", "0 failed, 8 not checked")
        assert app.text("r_iset") == "13.7 kΩ"  # 1245 / 90 mA is 13.83k

    async def test_a_live_current_register_has_no_say_in_the_resistor(self, app):
        await app.start("lp8866s", demo=True, page="Board")
        app.workspace.editor.edit({"LED_CURRENT": 0xFFF // 5})
        await until(lambda: not app.workspace.editor.pending)
        await app.tab("From requirements")
        await app.type("Wanted current", "120")
        await app.reads("Suggestion", "119.6 mA in a string")
        await app.click("Use this design")
        await app.tab("Values")
        await until(lambda: app.text("r_iset") == "26.1 kΩ")  # as in the datasheet's table 8-4
        assert app.workspace.editor.pending == {"LED_CURRENT": 0xFFF}

    @pytest.mark.slow
    async def test_a_refusal_says_what_to_relax_and_another_chip_can_be_taken(self, app):
        await app.start("mpq3386", demo=True, page="Board")
        await ask_for(app)
        await app.reads("Suggestion", "choose another chip")
        assert not app.find("Use this design").isEnabled()
        chips = app.find("Chips that fit")
        await until(lambda: len(chips.texts()) == 8)
        app.qtbot.keyClick(chips, Qt.Key.Key_Down)
        await app.reads("Suggestion", "RTQ4554. A boost")
        await app.click("Use this design")
        await until(
            lambda: app.workspace.editor.chip.id == "rtq4554" and app.workspace.editor.board.get("r_iset") == 34800
        )
        await until(lambda: app.session.observation and app.session.observation.string_currents[0] > 0.05)

    async def test_a_notes_link_leads_to_the_value_under_check(self, app):
        await app.start("lp8866s", demo=True, page="Board")
        await app.tab("From requirements")
        await app.reads("Suggestion", "No “LED voltage spread (±)” was given")
        await app.follow_link("Suggestion", "Ambient temperature")
        await until(lambda: app.find("ambient") and app.window.focusWidget() is app.find("ambient"))

    async def test_a_ticked_part_stays(self, app):
        await app.start("lp8866s", demo=True, page="Board")
        await app.tab("From requirements")
        await app.click("Keep r_sense")
        await until(lambda: ("Switch sense resistor", "20 mΩ") in app.find("Suggested parts").texts())

    @pytest.mark.slow
    async def test_a_real_board_is_not_given_parts_that_it_does_not_have(self, app, usb):
        usb.plug(new_board("rtq4554"))
        await app.start("rtq4554", "ftdi:///1", page="Board")
        await app.click_part("ISET resistor")
        await app.type("r_iset", "13")
        await app.reads("Board findings", "above the rated")
        assert "Do that" not in app.text("Board findings")
        await ask_for(app)
        await app.click("Save as profile…")
        assert not app.find("Use this design").isEnabled()
        await app.pick("new.toml")
        await until(Path("new.toml").exists)
        assert read_profile(Path("new.toml")).board["r_iset"] == 34800
        assert app.workspace.editor.board["r_iset"] == 13000
