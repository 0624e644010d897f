"""Each form in its authors' spellings. A spelling is read rightly, or reported by its line."""

import io

import pytest

from backlit.decode.decoder import decode_stream
from devices.description.catalog import load_chip
from support.errors import InputError
from tests.rig.captures import decode, said

CONFIG = {0x04: 0x0AB3}
STATUS = {0x12: 0x0444}
TRACE = "  sh-77 [000] d..1. 20.500000: "
BYTE_HEADER = "0 1 2 3 4 5 6 7 8 9 a b c d e f 0123456789abcdef"
WORD_HEADER = "0,8 1,9 2,a 3,b 4,c 5,d 6,e 7,f"


def trace(*events):
    return "".join(f"{TRACE}{event}\n" for event in events)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        # Lists
        ("Read I2C 12 - 0444", STATUS),
        ("[ 3.141592] lp8866 1-002b: reg 0x12 = 0x0444", STATUS),
        ("[ 3.141592] lp8866 1-002b: lp8866_irq: LED_STATUS = 0x0444", STATUS),
        ("LED_FAULT_STATUS = 0x0444", STATUS),
        ("LED fault status: 0x0444", STATUS),
        ("LP8866_REG_LED_STATUS: 0444h", STATUS),
        ("- **LED_STATUS** (`0x12`): `0x0444`", STATUS),
        ("FSM_LIVE_STATUS = 0x10", {0x14: 0x10}),
        ("DISP_BRT = 0x8000", {0x00: 0x8000}),
        ("0x04=0x0AB3, 0x12=0x0444", CONFIG | STATUS),
        ("Index,Register,Address,Default,Value,Comment\n1,LED_STATUS,0x12,0x0000,0x0444,3 boards", STATUS),
        ("| Address | Name | Value |\n|---|---|---|\n| 12h | LED_STATUS | 0444 |", STATUS),
        ("0x10 = 8000", {0x10: 0x8000}),
        ("write 0x04 0x0AB3", CONFIG),
        ("04 0AB3\n14 10", CONFIG | {0x14: 0x10}),
        # Source code
        ("static const struct reg_sequence init[] = {\n\t{ LP8864_USER_CONFIG1, 0x0ab3 }, /* slope */\n};", CONFIG),
        ("const u16 t[2][2] = { {0x04, 0x0AB3u}, {0x00, 32768} };", CONFIG | {0x00: 0x8000}),
        ("{ .reg = REG_USER_CONFIG1, .def = (uint16_t)0x0AB3 },", CONFIG),
        ("{0x54, 0x04, 0xB3, 0x0A}, // 8-bit address", CONFIG),
        ("{0x2B, 0x04, 0x0AB3},", CONFIG),
        ("uint8_t frame[3] = {0x04, 0xB3, 0x0A};", CONFIG),
        ("{0x2A, 0x02, 0xFF, 0x07, 0xB3, 0x0A},", CONFIG | {0x02: 0x07FF}),
        ("2A 04 B3 0A", CONFIG),
        ("const u16 init[] = {\n 0x04, 0x0AB3,\n 0x00, 1000,\n};", CONFIG | {0x00: 1000}),
        ("const u8 init[] =\n{\n 0x04, 0xB3, 0x0A,\n};", CONFIG),
        ("#define LP8864_BRT_MODE_MASK GENMASK(9, 8)\n{0x04, 0x0AB3}", CONFIG),
        ("i2cdump -y 1 0x50 w\n04 0AB3\n10: XXXX XXXX 0444 XXXX XXXX XXXX XXXX XXXX", CONFIG | STATUS),
        ("i2c-1: Start\ni2c-1: Address write: 50\ni2c-1: Stop\n12 0444 read\n", STATUS),
        ("{0x12, 0x0444},", STATUS),
        ("#define LP8866_USER_CONFIG1 0x04\n#define USER_CONFIG1_VALUE (uint16)0x0AB3", CONFIG),
        ("#define LP8866_USER_CONFIG1 0x0AB3", CONFIG),
        ("#ifndef BL_H\n#define CFG 0x04\n#define SLOW 0x0AB3\n#define OPEN_MASK 0x0040\n{CFG, SLOW},\n#endif", CONFIG),
        # i2c-tools
        ("i2cget -y 1 0x2a 0x10 i 4\n0x00 0x00 0x44 0x04", STATUS | {0x10: 0}),
        ("i2cset -y 1 0x2a 0x12\ni2ctransfer -y 1 r2@0x2a\n0x44 0x04", STATUS),
        ("i2cset -y -r 1 0x2a 0x04 0x0ab3 w\nValue 0x0ab3 written, readback matched", CONFIG),
        (
            "$ i2cget 1 0x2a 0x12 w\nWARNING! This program can confuse your I2C bus, cause data loss and worse!\n"
            "I will read from device file /dev/i2c-1, chip address 0x2a, data address\n0x12, using read word data.\n"
            "Continue? [Y/n] y\n0x0444",
            STATUS,
        ),
        (f"# i2cdetect -y 1\n{BYTE_HEADER[:31]}\n20: -- -- -- -- -- -- -- -- -- -- 2a --\n12 0444", STATUS),
        (
            f"root@imx8:~# i2cdump -y -r 0x10-0x1a 1 0x2a w {WORD_HEADER} "
            "10: 0000 XXXX 0444 XXXX 0010 XXXX 0000 XXXX 18: 0000 XXXX 0fff",
            STATUS | {0x10: 0, 0x14: 0x10, 0x16: 0, 0x18: 0, 0x1A: 0x0FFF},
        ),
        # U-Boot
        ("u-boot=> i2c dev 2\nSetting bus to 2\nu-boot=> i2c md 2a 12.1 2\n0012: 44 04    D.", STATUS),
        ("=> i2c md 0x2b 0x10 4\n0010: 00 00 44 04    ..D.", STATUS | {0x10: 0}),
        ("0012: 44 04    D.", STATUS),
        # Aardvark
        ('<aardvark><i2c_write addr="42" count="3" radix="10">4 179 10</i2c_write></aardvark>', CONFIG),
        ("<i2c_write addr='0x2B' count='3'\n radix='16'>\n 04 B3\n 0A\n</i2c_write> <!-- slope -->", CONFIG),
        # ftrace
        (trace("regmap_reg_read: 3-002b reg=12 val=444", "regmap_reg_read: spi0.0 reg=12 val=0"), STATUS),
        (trace("regmap_reg_write: 3-002b reg=4 val=ab3", "sched_switch: prev_pid=412 prev_prio=120"), CONFIG),
        (trace("smbus_reply: i2c-0 a=02a f=0000 c=12 WORD_DATA l=2 [44-04]"), STATUS),
        (trace("smbus_write: i2c-0 a=02a f=0000 c=4 I2C_BLOCK_DATA l=3 [02-b3-0a]"), CONFIG),
        ("i2c_write: i2c-1 #0 a=02a f=0200 l=3 [04-b3-0a]", CONFIG),
        # Analysers
        ("0.1,I2C,Setup Write to [84] + ACK\n0.2,I2C,4 + ACK\n0.3,I2C,179 + ACK\n0.4,I2C,10 + ACK", CONFIG),
        ("Setup Write to [T (0x54)] + ACK\n'4' (0x04) + ACK\n'179' (0xB3) + ACK\n\\n (0x0A) + ACK", CONFIG),
        (
            "21-30 I²C: Address/data: Address write: 2A\n20-20 I²C: Address/data: Start\n"
            + "".join(f"31-40 I²C: Address/data: Data write: {byte}\n" for byte in ("04", "B3", "0A")),
            CONFIG,
        ),
    ],
)
def test_a_spelling_is_read(text, words):
    decoded = decode(text)
    assert decoded.words == words, said(decoded)
    assert decoded.unread == (), said(decoded)


@pytest.mark.parametrize(
    ("text", "lines"),
    [
        ('<reg addr="12" value="0x0444"/>', [1]),
        ("3 12 0444", [1]),
        ("Time [s],Packet ID,Address,Data,Read/Write,ACK/NAK\n0.1,0,0x2A,,Read,ACK", [2]),
        ("LED_STATUS (0x12)", [1]),
        ("USER_CONFIG1,0x04,SLOPE_SELECT,5", [1]),
        ("12 0000 expected", [1]),
        ("0x12 |= 0x0600", [1]),
        ("12, ERR", [1]),
        ("ledstatus = 444", [1]),
        ("i2cget -y 1 0x2a 0x13\n0x04", [1]),
        ("i2ctransfer -y 1 w1@0x50 0x12 r2\n0x00 0x00\n0x10 0x05", [3]),
        ("const u8 init[] = {\n 0x04, 0xB3,\n};", [2]),
        ("1" * 9000, [1]),
        ("Index,Data\n4,0Ah\n12,0444", [2, 3]),
        ("Time,Address,Data\n1,12,0444", [2]),
        ("Address (dec),Value (dec)\n18,1092", [2]),
        ("0x12 = 1092", [1]),
        ("0x12 = 68", [1]),
        ("LED_STATUS = 1", [1]),
        ("OPEN_LED = 1", [1]),
        ("VBOOST_STATUS = 1500", [1]),
        ("12 0b0000010001000100", [1]),
        ("12 0000 -> 0444", [1]),
        ("12 0000 was 0444", [1]),
        ("# 12 0444", [1]),
        ("// {0x12, 0x0444},", [1]),
        ("/*\n{0x04, 0x0AB3},\n*/", [2]),
        ("#if 0\n{0x04, 0x0AB3},\n#else\n{0x04, 0x08A3},\n#endif", [2, 4]),
        ("{18, 1092},", [1]),
        ("{0x04, 0x0AB3, 0x0010},", [1]),
        ("{0x04, SLOPE | 3},", [1]),
        ("{0x04, 0xB3},\n{0x05, 0x0A},", [1, 2]),
        ("12: 44\n13: 04", [1, 2]),
        ("#define USER_CONFIG1 0x06", [1]),
        ("#define CLEAR_ALL_VALUE 0xFFFF", [1]),
        ("0x21 = 0x0444", [1]),
        ("the status read 0444 afterwards", [1]),
        ("myread 0x2a 0x12\n0x10 0x05", [1, 2]),
        ("i2ctransfer -y 1 r2@0x2a\n0x44 0x04", [1]),
        ("=> i2c md 0x2a 0x12.2 2\n0012: 44 04    D.", [1, 2]),
        ("=> i2c md 0x2a 0x12 4\n0012: 44 04", [2]),
        ('<i2c_write addr="0x2A" count="3">04 10 08</i2c_write>', [1]),
        ('<i2c_write addr="0x2A" count="3" radix="16">\n04 B3 0A', [1, 2]),
        ('<!--\n<i2c_write addr="0x2A" count="3" radix="16">04 B3 0A</i2c_write>\n-->', [2]),
        (trace("i2c_reply: i2c-1 #1 a=02a f=0001 l=2 [44"), [1]),
        (trace("regmap_bulk_read: 1-002a reg=12 val=44 04"), [1]),
        ("CPU:0 [LOST 12 EVENTS]", [1]),
        ("0.1,I2C,Setup Write to [T] + ACK\n0.2,I2C,4 + ACK", [1, 2]),
        ("Time[s],Packet ID,Address,Read/Write,Data\n0.1,0,0x54,Write,04 10 08", [2]),
        ("10: 0000 XXXX 0000 XXXX 0010 XXXX 0000 XXXX and then 0x12 = 0x0444", [1]),
    ],
    ids=lambda value: str(value)[:40],
)
def test_what_cannot_be_read_for_sure_is_reported_by_its_line(text, lines):
    decoded = decode(f'{text}\n<i2c_write addr="0x2A" count="3" radix="16">02 FF 0F</i2c_write>')
    assert list(decoded.unread) == lines, said(decoded)
    assert decoded.words == {0x02: 0x0FFF}
    assert decoded.faults_known is False


@pytest.mark.parametrize(
    "line",
    [
        "Hi all, our LP8866S-Q1 board flashes. VIN is 12 V, 6 strings of 8 LEDs at 120mA, PWM 200Hz.",
        "Measured on 12 Feb 2026 at 14:30, board 3, rev B",
        "The chip is at address 0x2B on i2c-1",
        "root@imx8mp:~# cat /sys/kernel/debug/regmap/1-002b/registers",
        "console:/ # dmesg | grep lp8866",
        "Linux 6.1.55, U-Boot 2023.04",
        "See https://example.com/thread/990192/0x12",
        "LED_STATUS is the one that worries me",
        "sleep 0.1",
        "msleep(100);",
        "=========",
        "```text",
        "#include <linux/i2c.h>",
        "3 boards were measured, and 2 of them fail",
        "谢谢!",
    ],
)
def test_prose_prompts_and_titles_are_no_data(line):
    decoded = decode(f"{line}\n12 0444\n{line}\n")
    assert decoded.words == STATUS
    assert decoded.unread == ()


@pytest.mark.parametrize(
    "text", ["=> i2c md 0x2a 0x12.1 1\n0012: 44    D", "i2cget -y 1 0x2a 0x12\n0x44", "0x12: 0x44", "0012: 44"]
)
def test_one_byte_is_not_taken_for_a_word(text):
    decoded = decode(text)
    assert decoded.words == {}
    assert decoded.faults == ("OPEN_LED", "LED3_FAULT")
    assert "GND_LED" not in decoded.codes and "low byte" in said(decoded) and "Open string on OUT3" in said(decoded)


def test_a_flattened_byte_grid_keeps_its_command_and_its_rows():
    decoded = decode(
        f"console:/ # i2cdump -f -y 8 0x39 {BYTE_HEADER} 00: 86 2a 01 67{' 00' * 12} ?*?g{'.' * 12} "
        f"10:{' 00' * 16} {'.' * 16} Thanks!",
        "mpq3364",
    )
    assert decoded.words == {0: 0x86, 1: 0x2A, 2: 0x01, 3: 0x67}
    assert decoded.unread == ()


def test_a_transfer_that_ftrace_shows_at_three_levels_counts_once():
    text = trace(
        "regmap_reg_write: 1-0038 reg=0 val=a6",
        "smbus_write: i2c-1 a=038 f=0000 c=0 BYTE_DATA l=1 [a6]",
        "i2c_write: i2c-1 #0 a=038 f=0000 l=2 [00-a6]",
        "i2c_result: i2c-1 n=1 ret=1",
        "smbus_result: i2c-1 a=038 f=0000 c=0 BYTE_DATA wr res=0",
        "smbus_read: i2c-1 a=038 f=0000 c=2 BYTE_DATA",
        "i2c_write: i2c-1 #0 a=038 f=0000 l=1 [02]",
        "i2c_read: i2c-1 #1 a=038 f=0001 l=1",
        "i2c_reply: i2c-1 #1 a=038 f=0001 l=1 [01]",
        "i2c_result: i2c-1 n=2 ret=2",
        "smbus_reply: i2c-1 a=038 f=0000 c=2 BYTE_DATA l=1 [01]",
        "smbus_result: i2c-1 a=038 f=0000 c=2 BYTE_DATA rd res=0",
        "regmap_reg_read: 1-0038 reg=2 val=1",
    )
    assert [
        (access.step.is_read, access.step.register, access.step.word) for access in decode(text, "mpq3364").timeline
    ] == [(False, 0, 0xA6), (True, 2, 1)]


@pytest.mark.parametrize(
    "text",
    [
        trace(
            "smbus_reply: i2c-1 a=02a f=0000 c=12 WORD_DATA l=2 [00-00]",
            "smbus_result: i2c-1 a=02a f=0000 c=12 WORD_DATA rd res=-121",
        ),
        trace("i2c_write: i2c-1 #0 a=02a f=0000 l=3 [04-b3-0a]", "i2c_result: i2c-1 n=1 ret=-6"),
        "i2cget -y 1 0x2a 0x12 w\nError: Read failed",
        "=> i2c md 2a 12 2\nError reading the chip: -121",
    ],
)
def test_a_failed_transfer_gives_no_value(text):
    decoded = decode(text)
    assert decoded.codes == {}
    assert decoded.unread == ()
    assert len(decoded.timeline) == 1
    assert "0x2A" in decoded.findings[0].text


@pytest.mark.parametrize(
    ("data", "seems"),
    [
        (
            b"# Level,Index,m:s.ms.us,Dur,Len,Err,S/P,Addr,Record,Data\n0,1,0:01.100.200,,3 B,,SP,2A,Write,04 A3",
            "Total",
        ),
        (b"Time [s],Channel 0,Channel 1\n0.000000000,1,1\n0.000125000,1,0\n", "raw samples"),
        (b'format = 1\nchip = "lp8866s"\n[fields]\nBRT_MODE = "register"\n', "a Backlit profile"),
        (b"     0  1  2  3  4  5  6  7  8  9  a  b  c  d  e  f\n20: -- -- -- -- 24 -- --\n", "i2cdetect"),
        (b'<registers>\n<register id="12" value="0x0444"/>\n</registers>', "XML"),
        (b"No,When,Slave,Bytes\n1,0.25,2Ah,04h A3h\n", "a table with unknown columns"),
        (b"time,elapsed,status,state,faults\n2026-01-05T10:00:00,0.0000,ok,NORMAL,\n", "a Backlit recording"),
        (b"PK\x03\x04\x14\x00\x00\x00", "zip"),
        (b"\x89PNG\r\n\x1a\n\x00\x00", "picture"),
        (b"My panel is dark.\n", "prose"),
        (b"", "empty"),
    ],
)
def test_a_refusal_names_what_the_file_seems_to_be(data, seems):
    with pytest.raises(InputError, match=seems):
        decode_stream(io.BytesIO(data), "file", load_chip("lp8866s"))


def test_a_file_for_another_address_names_the_chips_that_live_there():
    with pytest.raises(InputError, match=r"only for 0x3B.*lp8864, lp8864s would fit"):
        decode("i2cget -y 1 0x3b 0x12 w\n0x0444")
