"""Files whose fault registers seem to be zero, but which do not show that; and code whose values are not known."""

from pathlib import Path

import pytest

from tests.rig.captures import decode

ZEROS = "0x0E 0x0000\n0x10 0x0000\n0x12 0x0000\n"
TWO_ZEROS = "dump:\n0x0E 0x0000\n0x10 0x0000\n"
READ_CALLS = "".join(f"lp8866_read({at}) -> 0x0000\n" for at in ("0x0E", "0x10", "0x12"))
I2CGETS = "".join(f"$ i2cget -y 1 0x2a {at} w\n0x0000\n" for at in ("0x0e", "0x10", "0x12"))
FAILED_I2CGET = "$ i2cget -y 1 0x2a 0x12 w\nError: Read failed\n"
HALVES = "0x0E,0x00,0x00\n0x10,0x00,0x00\n"


@pytest.mark.parametrize(
    "text",
    [
        f"dump:\n{ZEROS}",
        READ_CALLS,
        FAILED_I2CGET + I2CGETS,
        f"addr,msb,lsb\n{HALVES}0x12,0x00,0x00\n",
        f"{TWO_ZEROS}0x12 0x0000 # no open LED\n",
        f"I expected light. Here is the dump:\n{ZEROS}",
    ],
)
def test_a_plain_reading_of_zeros_is_an_all_clear(text):
    assert decode(text, "lp8866s").faults_known


@pytest.mark.parametrize(
    "text",
    [
        *(f"{READ_CALLS}lp8866_read(0x12) -> {result}\n" for result in ("1296", "0510", "-EIO")),
        f"addr,msb,lsb\n{HALVES}0x12,,\n",
        f"addr,msb,lsb\n{HALVES}0x12,,0x00\n",
        f"addr,write msb,write lsb\n{HALVES}0x12,0x00,0x00\n",
        f"{TWO_ZEROS}0x12 0x0000 (read failed)\n",
        f"{TWO_ZEROS}0x12 0x0000 NACK timeout\n",
        f"{TWO_ZEROS}0x12 0x0000 # but OPEN_LED comes back\n",
        f"dump:\n{ZEROS}The chip reports an open LED on string 3.\n",
        "addr,read,comment\n0x0E,0x0000,\n0x10,0x0000,\n0x12,0x0000,read failed\n",
        f"dump:\n{ZEROS}0x12 XXXX\n",
        f"dump:\n{ZEROS}write 0x12 XXXX\n",
        f"Expected values. From the datasheet:\n{ZEROS}",
        f"We never read these, they are from the datasheet:\n{ZEROS}",
        f"According to the datasheet it reads:\n{ZEROS}",
        f"We haven't actually read them:\n{ZEROS}",
        I2CGETS + FAILED_I2CGET,
        "[ 1.0] lp8866 2-002a: i2c transfer failed: -121\n"
        + "".join(f"[ 1.1] lp8866 2-002a: reg {at} = 0x0000\n" for at in ("0x0e", "0x10", "0x12")),
        I2CGETS + "$ i2cset -y 1 0x2a 0x00 0x1000 w\nError: Write failed\n",
        f"Expected values:\nin hex\n{ZEROS}",
        "expected:\nread 0x0E 0x0000\nread 0x10 0x0000\nread 0x12 0x0000\n",
    ],
)
def test_zeros_with_anything_against_them_are_no_all_clear(text):
    assert not decode(text, "lp8866s").faults_known


@pytest.mark.parametrize("title", ["No backlight", "before reset", "type B"])
def test_a_column_is_a_dump_whatever_words_its_title_has(title):
    text = f"Register,Good,{title}\n0x0E,0x0000,0x0000\n0x10,0x0000,0x0000\n0x12,0x0000,0x0510\n"
    assert "GND_LED" in decode(text, "lp8866s").dumps[title].faults


@pytest.mark.parametrize("second", ["0x0E XXXX\n0x10 XXXX\n0x12 XXXX\n", "0x0E 0x0000\n", "0x00 0x8000\n"])
def test_one_board_is_not_filled_in_from_another(second):
    dumps = decode(f"Board A dump:\n{ZEROS}Board B dump:\n{second}", "lp8866s").dumps
    assert dumps["Board A dump"].faults_known
    assert not dumps["Board B dump"].faults_known


@pytest.mark.parametrize(
    "code",
    [
        "lp8866_write(2, 100);",
        "lp8866_write(2, value);",
        "lp8866_write(0x2A, 2, value);",
        "lp8866_write(0x04, 0x0AA3); lp8866_cfg(0x02, 0x0100);",
        "uint16_t v = 0x0100;\nv++;\nlp8866_write(0x02, v);",
        "uint16_t v = 0x0100;\nv /= 2;\nlp8866_write(0x02, v);",
        "uint16_t v = 0x0100;\nv = fetch(a, b);\nlp8866_write(0x02, v);",
        "uint16_t v = 0x0100;\nfetch(a, &v);\nlp8866_write(0x02, v);",
        "#define MOST 0x0100\n#ifdef NIGHT\n#define MOST 100\n#endif\nlp8866_write(0x02, MOST);",
        "#ifndef PRODUCTION\nlp8866_write(0x02, 0x0FFF);\n#endif",
    ],
)
def test_a_write_whose_value_is_not_certain_is_unread(code):
    decoded = decode(f"lp8866_write(0x00, 0x1000);\n{code}\n", "lp8866s")
    assert decoded.unread
    assert "LED_CURRENT" not in decoded.codes


def test_diff_warns_of_zeros_that_prove_nothing(backlit):
    Path("expected.txt").write_text(f"Reset values:\n{ZEROS}")
    Path("read.txt").write_text(f"dump:\n{ZEROS}")
    assert "does not show that no fault is set" in backlit("diff expected.txt read.txt -d lp8866s").err
