"""Sessions and captures that hold a clean reading, and also something that the reading does not cover."""

import pytest

from tests.rig.captures import decode

CLEAN_GET = "$ i2cget -y 1 0x38 0x02\n0x00\n"
BYTE_HEADER = "     0  1  2  3  4  5  6  7  8  9  a  b  c  d  e  f    0123456789abcdef\n"
BYTE_GRID = BYTE_HEADER + "00: 02 28 00 67                                        ?(.g\n"
ZEROS = "0x0E  SUPPLY_STATUS  0x0000\n0x10  BOOST_STATUS  0x0000\n0x12  LED_STATUS  0x0000\n"
UBOOT_ROW = "000e: 00 00 00 00 00 00    ......\n"


def traced(*events):
    return "".join(f"  app-1 [000] .... 10.000000: {event}\n" for event in events)


def sigrok(decoder, *annotations):
    return "".join(f"i2c-{decoder}: {annotation}\n" for annotation in annotations)


POINT_AT_FAULT = "i2c_write: i2c-1 #0 a=038 f=0000 l=1 [02]"
ASK = "i2c_read: i2c-1 #1 a=038 f=0001 l=1"
CLEAN_TRACE = traced(POINT_AT_FAULT, ASK, "i2c_reply: i2c-1 #1 a=038 f=0001 l=1 [00]", "i2c_result: i2c-1 n=2 ret=2")
READ_OF_FAULT = ("Address write: 38", "Data write: 02", "Address read: 38")
CLEAN_SIGROK = sigrok(1, *READ_OF_FAULT, "Data read: 00", "Stop")


@pytest.mark.parametrize(
    "text",
    [
        CLEAN_GET,
        f"$ i2cdump -y -r 0-3 1 0x38 b\n{BYTE_GRID}",
        "# entries-in-buffer/entries-written: 4/4   #P:2\n" + CLEAN_TRACE,
        CLEAN_SIGROK + sigrok(2, "Address write: 4A", "Data write: 10", "Stop"),
    ],
)
def test_the_clean_readings_alone_are_an_all_clear(text):
    decoded = decode(text, "mpq3364")
    assert decoded.faults_known
    assert not decoded.faults


GAPS = {
    "a write after a failed read": f"{CLEAN_GET}$ i2cget -y 1 0x38 0x02\nError: Read failed\n"
    "$ i2cset -y 1 0x38 0x02 0x80\n",
    "a failed dump": f"{CLEAN_GET}$ i2cdump -y 1 0x38 i\nError: Block read failed, return code -1\n",
    "word reads that clear the next register": "$ i2cdump -y -r 0-3 1 0x38 w\n"
    "     0,8  1,9  2,a  3,b  4,c  5,d  6,e  7,f\n00: 2802 0128 6700 ff67\n",
    "a repeated dump of another device": f"$ i2cdump -y -r 0-3 1 0x50 b\n{BYTE_GRID}$ !!\n{BYTE_GRID}",
    "overwritten events": "# entries-in-buffer/entries-written: 4/9000   #P:2\n" + CLEAN_TRACE,
    "a read with no reply": CLEAN_TRACE + traced(POINT_AT_FAULT, ASK),
    "a failure behind a multiplexer": CLEAN_TRACE
    + traced(
        "i2c_write: i2c-1 #0 a=070 f=0000 l=1 [01]",
        "i2c_write: i2c-1 #1 a=038 f=0000 l=1 [02]",
        "i2c_result: i2c-1 n=2 ret=-6",
    ),
    "a refused data byte": CLEAN_SIGROK + sigrok(1, "Address write: 38", "Data write: 00", "Data write: 02", "NACK"),
    "the address on a second bus": CLEAN_SIGROK + sigrok(2, *READ_OF_FAULT, "Data read: 00"),
    "an answer in a script": '<i2c_write addr="0x38" count="2" radix="16">00 02</i2c_write>\n'
    '<i2c_write addr="0x38" count="1" radix="16">02</i2c_write>\n'
    '<i2c_read addr="0x38" count="1" radix="16">00</i2c_read>\n',
    "a bus log, which leaves out the polls": "Time,Kind,Address: bytes,Meaning\n12:00:00.000,read,38: 02 00,FAULT\n",
}


@pytest.mark.parametrize("gap", GAPS)
def test_a_gap_after_or_around_them_leaves_the_faults_unknown(gap):
    assert not decode(GAPS[gap], "mpq3364").faults_known


@pytest.mark.parametrize(
    "text", [f"=> i2c dev 1; i2c md 50 e 6\n{UBOOT_ROW}", f"=> i2c md 50 8 6\n0008{UBOOT_ROW[4:]}=>\n{UBOOT_ROW}"]
)
def test_another_devices_rows_in_u_boot_are_not_the_chips(text):
    decoded = decode(f"{text}=> i2c md 2a 0 2\n0000: 00 80    ..\n", "lp8866s")
    assert decoded.words == {0x00: 0x8000}
    assert decoded.unread


@pytest.mark.parametrize("later", ["    LED_STATUS = 0x0441", "Note: LED_STATUS = 0x0441"])
def test_a_reading_below_backlits_own_output_is_not_passed_over(later):
    decoded = decode(f"Read as: register list\n{ZEROS}Faults: none set\n\nAfter ten minutes:\n{later}\n", "lp8866s")
    assert "OPEN_LED" in decoded.faults or not decoded.faults_known


def test_two_analysers_may_take_turns_within_a_transfer():
    table = (
        "name,type,start_time,duration,ack,address,read,data\n"
        '"LED","address",0.1,0,true,0x38,false,\n'
        '"LED","data",0.2,0,true,,,0x02\n'
        '"LED","address",0.3,0,true,0x38,true,\n'
        '"Touch","address",0.4,0,true,0x4A,true,\n'
        '"LED","data",0.5,0,false,,,0x01\n'
        '"Touch","data",0.6,0,false,,,0x00\n'
    )
    annotations = (
        sigrok(1, *READ_OF_FAULT) + sigrok(2, "Address read: 4A", "Data read: 00") + sigrok(1, "Data read: 01")
    )
    assert decode(table, "mpq3364").faults == ("FT_LEDO",)
    assert decode(annotations, "mpq3364").faults == ("FT_LEDO",)


@pytest.mark.parametrize(
    ("text", "caveat"),
    [
        ("0 1 2 3 4 5 6 7 8 9 a b c d e f\n00: 28 01 67 (?g\n", "taken to start in the first column"),
        ('<i2c_write addr="0x38" count="1" radix="16">00 A6</i2c_write>\n', "Its count is 1"),
    ],
)
def test_a_guess_about_the_bytes_is_told(text, caveat):
    assert any(caveat in finding.text for finding in decode(text, "mpq3364").findings)


SEND = "uint8_t b[3] = {{0x02, 0x00, 0x01}};\n{}\ni2c_write(0x2a, b, 3);\n"


@pytest.mark.parametrize(
    "text",
    [
        *map(SEND.format, ["b[1] |= flags;", "b[i] = x;", "b[2]++;", "memcpy(&b[1], &level, 2);"]),
        "#define V 0x0100\n#undef V\n#define V other()\nwrite_reg(0x02, V);\n",
        "0x02 = 0b101\n",
    ],
)
def test_a_value_that_is_not_known_is_not_made_up(text):
    assert decode(SEND.format(""), "lp8866s").words == {0x02: 0x0100}
    decoded = decode(f"write_reg(0x00, 0x8000);\n{text}", "lp8866s")
    assert decoded.words == {0x00: 0x8000}
    assert decoded.unread
