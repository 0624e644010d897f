import pytest

from tests.rig.driver import coloured_pixels, plots, until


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
