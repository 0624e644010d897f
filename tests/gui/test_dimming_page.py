import csv
from pathlib import Path

import pytest

from tests.rig.bench import ALL_CHIPS
from tests.rig.driver import coloured_pixels, plots, until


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
        assert wire.writes == ["2A 00 9A 19", "2A 04 A3 0A", "2A 00 66 E6", "2A 00 00 00", "2A 04 A3 08"]
        await app.menu("SVG…")
        await app.pick("slope.svg")
        assert "Read back" in Path("slope.svg").read_text(encoding="utf-8")
