"""What the bus log shows of a transfer."""

from backlit.bus.buslog import Transfer, clock_time, describe_word
from tests.rig.bench import connect, write
from tests.rig.troubled import RTQ


class TestTheBusLog:
    def test_it_has_every_transfer_with_its_bytes_and_meaning(self):
        log = []
        connection, board = connect("rtq4554", log=log.append)
        board.set({"bus": "lost-ack"})
        write(connection, {"LED_CURRENT": 0})
        written = [one for one in log if one.kind == "write"][-1]
        read = log[-2]
        note = log[-1]
        assert written.wire() == "2D: C2 00 00"
        assert written.meaning(RTQ).startswith("FAILED LED0_CONFIG = 0x0000  LED0_SHORT_DIS=")
        assert written.meaning(RTQ).endswith("LED_CURRENT=0 %: No answer from address 0x2D.")
        assert note.kind == "note"
        assert note.wire() == ""
        assert "not acknowledged" in note.meaning(RTQ)
        assert read.kind == "read" and not read.meaning(RTQ).startswith("FAILED")

    def test_a_read_that_failed_has_only_its_registers_name(self):
        name = RTQ.registers[0x28].name
        assert Transfer(0, "read", 0x2C, 0x28, text="No.").meaning(RTQ) == f"FAILED {name}: No."
        assert Transfer(0, "read", 0x2C, 0x29, text="No.").meaning(RTQ) == "No."

    def test_only_the_flags_that_are_set_are_named(self):
        def fields(address, word, written):
            return describe_word(RTQ.registers[address], word, written).partition("  ")[2]

        assert fields(0x54, 0x0002, False) == "TSD_STAT"
        assert fields(0x54, 0x0003, True) == "TSD_STAT, TSD_CLR"
        assert fields(0x54, 0, False) == ""
        assert fields(0x2A4, 0x0D, False) == "FSM_LIVE_STAT=NORMAL"
        assert fields(0x2A4, 0x0D, True) == ""
        assert "LED1_FAULT" in fields(0x56, 0xFFFF, False) and "=" not in fields(0x56, 0xFFFF, False)
        assert "VINUVP_INT_EN=enabled" in fields(0x4E, 3, True) and "VINUVP_INT_EN=read code 2" in fields(0x4E, 2, True)
        assert "VINUVP_INT_EN=enabled" in fields(0x4E, 2, False)

    def test_times_have_milliseconds(self):
        assert clock_time(1_700_000_000.25).endswith(":20.250")
