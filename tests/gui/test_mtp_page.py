import threading

import pytest

from support.clock import Clock
from tests.rig.bench import MTP_COMMAND, new_board, write_profile
from tests.rig.driver import until


class TestMtp:
    async def start(self, app, fields="SLOPE_SEL = 4", board="", **how):
        await app.start("rtq4554", page="MTP", **(how or {"demo": True}))
        await app.choose("Target", "A file")
        await app.pick(write_profile("p.toml", "rtq4554", fields, board))
        await app.reads("Verdict", "READY")

    async def test_a_file_that_cannot_be_read_leaves_the_target_as_it_was(self, app):
        await self.start(app)
        await app.choose("Target", "A file")
        await app.pick(write_profile("wrong.toml", "lp8866s"))
        await app.reads("Message", "wrong.toml")
        assert app.find("Target").currentText() == "p.toml"

    async def test_the_whole_flow(self, app, wire, home):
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
        assert wire.writes.count(MTP_COMMAND) == 1
        assert app.text("Verdict") == "PASS"
        assert len(list((home / "backups").iterdir())) == 1

    async def test_a_risky_target_needs_its_own_tick(self, app, wire):
        await self.start(app, "SEQ_CTRL = 0")
        assert "SEQ_CTRL" in app.text("Risks") and not app.find("Program…").isEnabled()
        await app.click("Store it despite these risks")
        await app.click("Program…")
        await app.answer("Program")
        await app.reads("Verdict", "PASS")

    async def test_so_does_a_harmful_one_that_mtp_holds_already(self, app):
        await self.start(app, "MOS_SEL = 0", 'input_fet = "n"')
        assert "N-channel" in app.text("Risks") and not app.find("Program…").isEnabled()
        await app.click("Store it despite these risks")
        await app.click("Program…")
        await app.reads("MTP message", "Beware")

    async def test_a_bus_that_never_programs_says_so_at_once(self, app, monkeypatch):
        monkeypatch.setattr("transports.simulator.transport.SimulatorTransport.mtp_refusal", "Not through this.")
        await app.start("rtq4554", page="MTP", demo=True)
        assert app.text("Verdict") == "READ ONLY"
        assert app.text("MTP message") == "Not through this."
        enabled = [app.find(name).isEnabled() for name in ("Verify only", "Program…", "Production run…")]
        assert enabled == [True, False, False]

    @pytest.mark.slow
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
        sent = threading.Event()
        release = threading.Event()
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

    async def test_the_verdict_is_about_what_the_file_holds_now(self, app):
        await self.start(app)
        await app.click("Program…")
        await app.answer("Program")
        await app.reads("Verdict", "PASS")
        write_profile("p.toml", "rtq4554", "SLOPE_SEL = 1")
        await app.click("Verify only")
        await app.reads("Verdict", "FAIL")
        await app.reads("MTP message", "expected 1 ms, found 256 ms")

    @pytest.mark.slow
    async def test_unknown_stays_when_the_board_answers_again(self, app, wire):
        await self.start(app)
        wire.before = lambda board, kind, text: text == MTP_COMMAND and board.set({"bus": "no-answer"})
        await app.click("Program…")
        await app.answer("Program")
        await app.reads("Verdict", "UNKNOWN")
        await app.polls()
        await app.bench(bus="ok")
        await until(lambda: not app.session.history.error)
        app.session.clock.sleep(1)
        await app.polls()
        assert app.text("Verdict") == "UNKNOWN"

    async def test_losing_the_connection_at_the_question_is_a_verdict(self, app, wire):
        await self.start(app)
        await app.click("Program…")
        await until(app.dialog)
        await app.session.close()
        await app.answer("Program")
        await app.reads("Verdict", "FAIL")
        assert MTP_COMMAND not in wire.writes
