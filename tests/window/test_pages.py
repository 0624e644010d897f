import csv
import threading
from pathlib import Path

import pytest
from PySide6.QtCore import Qt
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QApplication, QGraphicsView

from gui.theme import colours
from support.clock import Clock
from tests.support.bench import ALL_CHIPS, MTP_COMMAND, new_board, write_profile
from tests.support.captures import FORMS
from tests.support.driver import until


def coloured_pixels(widget):
    """Counts what is neither background nor axis, both of which are grey."""
    image = widget.grab().toImage()
    pixels = (image.pixelColor(x, y) for x in range(0, image.width(), 2) for y in range(image.height()))
    return sum(
        max(p.red(), p.green(), p.blue()) - min(p.red(), p.green(), p.blue()) > 45 and p != QColor(colours().muted)
        for p in pixels
    )


def plots(app):
    return [view for view in app.window.findChildren(QGraphicsView) if view.isVisible()]


class TestDashboard:
    @pytest.mark.parametrize(
        ("chip", "scenario", "tile", "words"),
        [
            ("rtq4554", "Cold crank", "VINUVP_STAT", "Supply low"),
            ("rtq4554", "Load dump", "VINOVP_STAT", "Supply high"),
            ("lp8866s", "String to ground", "GND_LED", "restarts over and over"),
            ("lpq3336", "Open string", "LED2_FAULT", "Open string on OUT2"),
            ("mpq3364", "Overheating", "FT_OTP", "Overheated"),
            ("mpq3386", "Open string", "OPEN_STRING", "Open string"),
        ],
    )
    async def test_a_scenario_shows_in_tiles_diagnosis_and_timeline(self, app, wire, chip, scenario, tile, words):
        await app.start(chip, demo=True)
        await app.reads("Diagnosis", "Running")
        await app.click(scenario)
        await until(lambda: app.find(tile).accessibleDescription() == "now")
        await app.reads("Diagnosis", words)
        await until(lambda: any(tile in text for _, text in app.find("Timeline").texts()))
        await app.click(tile)
        await app.reads("Fault detail", "count ")
        await app.click("Repair everything")
        await until(lambda: app.find(tile).accessibleDescription() == "earlier")
        assert wire.writes == []

    async def test_clearing_one_or_all_and_masking(self, app, wire):
        await app.start("rtq4554", demo=True)
        await app.bench(temperature=170, vin=45)
        await app.bench(temperature=30, vin=12)
        await until(lambda: app.find("TSD_STAT").accessibleDescription() == "latched")
        await app.click("TSD_STAT")
        await app.click("Clear")
        await until(lambda: app.find("TSD_STAT").accessibleDescription() == "earlier")
        await app.click("Clear all")
        await app.reads("Fault count", "no faults")
        await app.click("TSD_INT_EN")
        await until(lambda: len(wire.writes) == 3)
        assert wire.writes == ["2C 54 03 00", "2C 58 0C 00", "2C 50 31 FF"]

    async def test_an_unplugged_adapter_is_stale_never_healthy_and_is_recorded(self, app):
        await app.start("lp8866s", demo=True)
        await app.click("Record…")
        await app.pick("run.csv")
        await app.polls()
        await app.choose("Bus trouble", "unplugged")
        await app.reads("Diagnosis", "stale")
        assert (app.text("State"), app.text("Fault count"), app.find("TSD_STATUS").accessibleDescription()) == (
            "NO CONTACT",
            "faults unknown",
            "unknown",
        )
        await app.choose("Bus trouble", "ok")
        await app.reads("Achieved poll rate", "Hz achieved")
        await app.click("Record…")
        statuses = [row["status"] for row in csv.DictReader(Path("run.csv").read_text().splitlines())]
        assert statuses[0] == statuses[-1] == "ok" and "stale" in statuses

    async def test_the_plots_have_pixels_and_units_from_the_board(self, app, usb):
        usb.plug(new_board("rtq4554"))
        await app.start("rtq4554", "ftdi:///1")
        await until(lambda: len(plots(app)) == 3 and all(map(coloured_pixels, plots(app))))
        assert [plot.getAxis("left").labelText for plot in plots(app)] == ["code", "code", "%"]
        await app.tab("Board")
        for key, value in (("r_fb1", "820k"), ("r_fb2", "100k"), ("r_iset", "20k8")):
            await app.type(key, value)
        await app.tab("Dashboard")
        assert [plot.getAxis("left").labelText for plot in plots(app)] == ["V", "mA", "%"]


class TestDimming:
    @pytest.mark.parametrize("chip", ALL_CHIPS)
    async def test_every_view_has_pixels(self, app, wire, chip):
        await app.start(chip, demo=True, page="Dimming")
        for view in ("Waveforms", "Curve", "Slope", "Dither", "Flicker", "Spread spectrum"):
            await app.tab(view)
            assert all(coloured_pixels(plot) > 20 for plot in plots(app)), view
        assert wire.writes == []

    async def test_settings_pinning_and_export(self, app):
        await app.start("rtq4554", page="Dimming")
        await app.type("r_iset", "20,8k")
        await app.type("Preview at in percent", "10")
        await app.click("Pin")
        await app.choose("DIMMING_MODE", "mixed")
        await app.choose("LED_PWM_ISW_THR", "25")
        await app.menu("CSV…")
        await app.pick("wave.csv")
        rows = list(csv.DictReader(Path("wave.csv").read_text(encoding="utf-8").splitlines()))
        peaks = [
            max(float(row["y"]) for row in rows if row["series"] == name) for name in ("Pinned String 1", "String 1")
        ]
        assert peaks == pytest.approx([150.1, 37.5], abs=0.05)

    async def test_run_on_chip_overlays_and_restores(self, app, wire):
        await app.start("lp8866s", demo=True, page="Dimming")
        await app.tab("Slope")
        await app.reads("Assumptions", "assumed")
        await app.click("Run on chip")
        await until(lambda: len(wire.writes) == 5 and app.find("Run on chip").isEnabled())
        assert wire.writes == ["2A 04 A3 0A", "2A 00 9A 19", "2A 00 66 E6", "2A 00 00 00", "2A 04 A3 08"]
        await app.menu("SVG…")
        await app.pick("slope.svg")
        assert "Read back" in Path("slope.svg").read_text(encoding="utf-8")


class TestBoard:
    async def test_typed_parts_give_results_findings_and_the_simulators_circuit(self, app):
        await app.start("rtq4554", demo=True, page="Board")
        await app.type("r_iset", "0")
        assert ("Current in a string", "150.1 mA") in app.find("Results").texts()
        await app.type("r_iset", "15k6")
        assert ("Current in a string", "200.1 mA") in app.find("Results").texts()
        await app.reads("Board findings", "above the rated 170 mA")
        await until(lambda: app.session.observation.string_currents[0] == pytest.approx(0.2001 * 0.6, abs=1e-3))
        assert coloured_pixels(plots(app)[0]) > 20

    async def test_wishes_become_parts_and_straps_are_compared(self, app):
        await app.start("lp8866s", demo=True, page="Board")
        await app.tab("Find parts")
        await app.type("Wanted LED current", "100 mA", enter=False)
        await app.choose("Wanted MODE", "hybrid, address 0x2A")
        assert app.find("Suggested parts").texts() == [
            ("r_mode", "17.8 kΩ"),
            ("r_iset", "30.9 kΩ"),
            ("LED current", "101 mA +1.0%"),
        ]
        await app.click("Use these parts")
        assert app.text("r_iset") == "30.9 kΩ"
        await app.reads("Board findings", "reads its MODE strap as PWM")


class TestMtp:
    async def start(self, app, fields="SLOPE_SEL = 4", **how):
        await app.start("rtq4554", page="MTP", **(how or {"demo": True}))
        await app.choose("Target", "A file")
        await app.pick(write_profile("p.toml", "rtq4554", fields))
        await app.reads("Verdict", "READY")

    async def test_the_whole_flow_and_a_batch(self, app, wire, home):
        await self.start(app)
        assert app.find("MTP values").texts()[0] == ("SLOPE_SEL", "512 ms", "512 ms", "512 ms", "256 ms", "MTP, live")
        await app.click("Program…")
        await app.answer("Cancel")
        assert set(wire.writes) == {"2C FE 00 01", "2C FE 00 00"}
        await app.click("Program…")
        assert "SLOPE_SEL: 512 ms → 256 ms" in await app.answer("Program")
        await app.reads("Verdict", "PASS")
        await app.click("Power-cycle check")
        await app.reads("MTP message", "After the power cycle")
        assert (wire.writes.count(MTP_COMMAND), app.text("Verdict"), len(list((home / "backups").iterdir()))) == (
            1,
            "PASS",
            1,
        )

        await app.session.use_bench(
            lambda board: (
                board.state.mtp.stored.update({0x40: 0xB0}),
                board.set({"mtp_worn": "slope_sel"}),
                board.power_cycle(),
                board.clock.sleep(1),
            )
        )
        await until(lambda: app.find("Next board (F9)").isEnabled())
        app.window.activateWindow()
        await until(app.window.isActiveWindow)
        app.qtbot.keyClick(app.window, Qt.Key.Key_F9)
        await app.reads("Verdict", "FAIL")
        assert "SLOPE_SEL: expected 256 ms, found 512 ms" in app.text("MTP message")

    async def test_a_risky_target_needs_its_own_tick(self, app, wire):
        await self.start(app, "SEQ_CTRL = 0")
        assert "SEQ_CTRL" in app.text("Risks") and not app.find("Program…").isEnabled()
        await app.click("Store it despite these risks")
        await app.click("Program…")
        await app.answer("Program")
        await app.reads("Verdict", "PASS")

    async def test_through_an_adapter_with_no_en_the_proof_is_asked_for(self, app, usb):
        adapter = usb.plug(new_board("rtq4554", Clock()))
        await self.start(app, bus="ftdi:///1")
        await app.click("Program…")
        await app.answer("Program")
        await app.click("Power-cycle check")
        await app.session.use(lambda connection: (adapter.board.power_cycle(), connection.clock.sleep(1)))
        assert "off and on" in await app.answer("Compare")
        await app.reads("MTP message", "After the power cycle, the live registers hold")

    @pytest.mark.parametrize(
        ("inputs", "verdict"),
        [
            ({"bus": "lost-ack"}, "PASS"),
            ({"bus": "no-answer"}, "UNKNOWN"),
            ({"bus": "unplugged"}, "UNKNOWN"),
            ({"mtp_power_loss": True}, "FAIL"),
        ],
    )
    async def test_trouble_at_the_command(self, app, wire, inputs, verdict):
        await self.start(app, "PL_TSS = 1")
        wire.before = lambda board, kind, text: text == MTP_COMMAND and board.set(inputs)
        await app.click("Program…")
        await app.answer("Program")
        await app.reads("Verdict", verdict)
        assert wire.writes.count(MTP_COMMAND) == 1
        await app.bench(bus="ok")
        await until(lambda: not app.session.history.error)

    async def test_polling_is_silent_and_closing_waits(self, app, wire, home):
        await self.start(app)
        sent, release = threading.Event(), threading.Event()
        wire.before = lambda board, kind, text: text == MTP_COMMAND and (sent.set(), release.wait(30))
        await app.click("Program…")
        await app.answer("Program")
        await until(sent.is_set)
        app.window.close()
        await app.reads("MTP message", "cannot be cancelled")
        assert not app.window.closed.is_set()
        release.set()
        await until(app.window.closed.is_set)
        at = [text for _, text, _ in wire.transfers].index(MTP_COMMAND)
        assert wire.transfers[at + 1][2] - wire.transfers[at][2] >= 0.825
        assert '"programmed"' in (home / "mtp-log.jsonl").read_text()


class TestDecode:
    async def test_another_chip_can_be_tried_on_the_same_file(self, app):
        await app.start("rtq4554", page="Decode")
        Path("d.txt").write_text("12h:0x0510\n14h:0x000F\n")
        await app.window.documents.open(Path("d.txt"))
        await app.reads("Decode findings", "Check the choice of chip")
        await app.choose("Chip", "LP8866S")
        await app.reads("Decode findings", "Grounded string on OUT5")

    async def test_a_pasted_dump_is_explained_and_saved(self, app):
        await app.start("lp8866s", page="Decode")
        QApplication.clipboard().setText("04h:0x0AA3\n12h:0x0510\n14h:0x000F\n<b>02</b> 0x0FFF")
        app.qtbot.keyClick(app.find("Dump or capture"), Qt.Key.Key_V, Qt.KeyboardModifier.ControlModifier)
        await app.reads("Decode findings", "Grounded string on OUT5")
        rows = {row[1]: row[2] for row in app.find("Decoded fields").texts()}
        assert (rows["BRT_MODE"], rows["DISPLAY_BRT"]) == ("register", "unknown")
        await app.click("Save as profile…")
        await app.pick("saved.toml")
        assert "DISPLAY_BRT" not in Path("saved.toml").read_text()

    async def test_an_opened_capture_has_a_timeline(self, app):
        Path("c.csv").write_text(FORMS["table"]([(0x2C, False, "20 00 02")]))
        await app.start("rtq4554")
        await app.menu("Open…")
        await app.pick("c.csv")
        await app.reads("Decode findings", "look swapped")
        assert app.find("Decoded timeline").texts()[0][2] == "0x2C write"

    async def test_a_long_decode_can_be_cancelled(self, app):
        Path("c.csv").write_text(FORMS["table"]([(0x2C, False, "28 00 00")] * 100))
        await app.start("rtq4554", page="Decode")
        release = threading.Event()
        app.desk.tasks.spawn(app.desk.tasks.in_background(lambda: release.wait(30)))
        await app.click("Open…")
        await app.pick("c.csv")
        await app.click("Cancel")
        release.set()
        await app.reads("Decode findings", "Cancelled")
