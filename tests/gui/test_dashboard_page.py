import csv
from pathlib import Path

import pytest

from gui.pages.dashboard.fault_list import MASK
from tests.rig.bench import new_board
from tests.rig.driver import coloured_pixels, until


class TestDashboard:
    @pytest.mark.parametrize(
        ("chip", "scenario", "fault", "words"),
        [
            ("rtq4554", "Cold crank", "VINUVP_STAT", "Supply low"),
            ("rtq4554", "Load dump", "VINOVP_STAT", "Supply high"),
            ("lp8866s", "String to ground", "GND_LED", "restarts over and over"),
            ("lpq3336", "Open string", "LED2_FAULT", "Open string on OUT2"),
            ("mpq3364", "Overheating", "FT_OTP", "Overheated"),
            ("mpq3386", "Open string", "OPEN_STRING", "Open string"),
        ],
    )
    async def test_a_scenario_shows_in_faults_diagnosis_and_timeline(self, app, wire, chip, scenario, fault, words):
        await app.start(chip, demo=True)
        await app.reads("Diagnosis", "Running")
        await app.click(scenario)
        await app.fault_stands(fault, "set")
        await app.reads("Diagnosis", words)
        await until(lambda: any(fault in text for _, text in app.find("Timeline").texts()))
        await app.click_fault(fault)
        await app.reads("Fault detail", "count ")
        await app.click("Repair everything")
        await app.fault_stands(fault, "earlier")
        assert wire.writes == []

    async def test_clearing_one_or_all_and_masking(self, app, wire):
        await app.start("rtq4554", demo=True)
        await app.bench(temperature=170, vin=45)
        await app.bench(temperature=30, vin=12)
        await app.fault_stands("TSD_STAT", "latched")
        await app.click_fault("TSD_STAT")
        await app.click("Clear")
        await app.fault_stands("TSD_STAT", "earlier")
        await app.click("Clear all")
        await app.reads("Fault count", "no faults")
        await app.click("Show all")
        await app.click_fault("TSD_STAT", MASK)
        await until(lambda: len(wire.writes) == 3)
        assert wire.writes == ["2C 54 03 00", "2C 58 0C 00", "2C 50 31 FF"]

    async def test_an_unplugged_adapter_is_stale_never_healthy_and_is_recorded(self, app):
        await app.start("lp8866s", demo=True)
        await app.click("Record…")
        await app.pick("run.csv")
        await app.polls()
        await app.choose("Bus trouble", "unplugged")
        await app.reads("Diagnosis", "stale")
        assert app.text("State") == "NO CONTACT"
        assert app.text("Fault count") == "faults unknown"
        await app.fault_stands("TSD_STATUS", "unknown")
        assert app.text("Faults in a word") == "unknown"
        await app.choose("Bus trouble", "ok")
        await app.reads("Achieved poll rate", "Hz achieved")
        await app.click("Stop recording")
        statuses = [row["status"] for row in csv.DictReader(Path("run.csv").read_text().splitlines())]
        assert statuses[0] == statuses[-1] == "ok" and "stale" in statuses

    async def test_a_real_board_is_asked_for_the_resistors_that_give_units(self, app, usb):
        usb.plug(new_board("rtq4554"))
        await app.start("rtq4554", "ftdi:///1")
        plots = await until(lambda: app.find("Plots"))
        await until(lambda: coloured_pixels(plots))
        assert [strip[0].unit for strip in plots.strips] == ["code", "code", "%"]
        for key, value in (("r_fb1", "820k"), ("r_fb2", "100k"), ("r_iset", "20k8")):
            await app.type(key, value)
        await until(lambda: [strip[0].unit for strip in plots.strips] == ["V", "mA", "%"])
        assert [strip[0].name for strip in plots.strips[:2]] == ["Boost target", "Current target"]
        assert not app.find("r_iset")
