"""Each reason for which a line that no reader took counts as data, beside the nearest line that is only noise."""

import pytest

from backlit.decode.text.hints import hint_for
from backlit.decode.text.names import Names
from backlit.decode.text.noise import Noise
from backlit.decode.text.words import is_comment, numbers_in, split_log_line
from devices.description.catalog import load_chip
from tests.rig.captures import decode

CHIP = load_chip("lp8866s")
NOISE = Noise(CHIP, Names(CHIP), frozenset({0x2A}))


REASONS = {
    "a name and a number": [
        ("see LED_STATUS, which I think was 5", "see the mode, which I think was 5"),
        ("see LED_STATUS, which was 05I0", "see LED_STATUS, which was fine"),
        ("see LED_STATOS, which I think was 5", "see MY_CURRENT_JOB, which I think was 5"),
        ("see LED_STATU, which I think was 5", "see LED_STAIRS, which I think was 5"),
        ("see LP8866_BRT_MODE, which I think was 5", "see MODE, which I think was 5"),
        ("[ 1.5] foo: LED_STATUS gave 5", "[ 1.5] foo: BAR_STATUS gave 0x0510"),
    ],
    "a fault register and a value": [
        ("I saw 12 44 there", "I saw 77 44 there"),
        ("I saw 12 44 there", "I saw 12 4 there"),
        ("[ 1.5] foo: saw 12 is 0510", "[ 1.5] foo: saw 12 is 0000"),
        ("I (15) foo: saw 12 0510", "I (15) foo: saw 04 0510"),
    ],
    "an address and a value": [
        ("12: whatever came", "77: whatever came"),
        ("I saw 14 44 there", "I saw 4 44 there"),
        ("I saw 14 44 there", "I saw 14 4 there"),
        ("[ 1.5] backlight: saw 14 44", "[ 1.5] usb: saw 14 44"),
    ],
    "a number in hex": [
        ("I saw 0x5 there", "I saw 5 there"),
        ("I saw 66h there", "I saw h5 there"),
        ("I saw 0510 there", "I saw 510 more boards"),
        ("I saw 05 and then 7 more", "I saw 55 and then 7 more"),
        ("I saw 5a and then 7 more", "I saw 55u and then 7 more"),
        ("I saw 5a and then 7 more", "I saw revision 5a"),
        ("board 5 gave 05I0", "board 5 gave 05I00"),
        ("board 5 gave o51z", "board 5 gave o5zz"),
        ("board 5 gave 05I0", "board 5 gave 15I0"),
        ("found 0x2B", "found 0x2A"),
        ("found 0x56 and 0x57", "found 0x54 and 0x55"),
        ("found 0x2A and 0x2B", "found 0x2A on bus 1"),
        ("found 0x02A", "found 2Ah"),
        ("read 0x2A", "found 0x2A"),
        ("0x2A", "on 0x2A"),
        ("something at 0x50 0x51", "something at 0x50"),
        ("something 0x50", "device 0x50"),
        ("0510 0441", "2026-03-14 12:30:05, 12 V, v1.2.3, i2c-1"),
        ("[ 1.5] foo 1-002a: got 0x0510", "[ 1.5] foo 1-0050: got 0x0510"),
        ("[ 1.5] lp8866_irq: got 0x0510", "[ 1.5] pci 0000:00:02.0: BAR 0 [mem 0xf000-0xffff]"),
    ],
    "numbers alone, or with talk of registers": [
        ("the register gave 510", "the register gave 5"),
        ("the register gave 5 and then 7", "the board gave 5 and then 7"),
        ("510", "55"),
        ("5 7", "5 and 7"),
    ],
}


@pytest.mark.parametrize(("reason", "data", "noise"), [(why, *pair) for why in REASONS for pair in REASONS[why]])
def test_data_and_the_noise_beside_it(reason, data, noise):
    assert NOISE.reason(data) == reason
    assert NOISE.reason(noise) == ""


@pytest.mark.parametrize(
    ("remark", "mentions"),
    [
        ("but 12 gave 0510", True),
        ("but 12 then also 0510", True),
        ("but 12 then also gave 0510", False),
        ("0510 came from 12", False),
        ("LED_STATUS was 0510", True),
        ("LED_STATUS was 0000", False),
        ("LED_STATUS on board 2", False),
        ("but 04 gave 0510", False),
        ("but 0e gave 0510", True),
        ("but e gave 0510", False),
        ("0x12", False),
    ],
)
def test_a_remark_that_tells_of_a_fault(remark, mentions):
    assert NOISE.gives_fault_bits(remark) == mentions


@pytest.mark.parametrize(
    ("comment", "is_unread"),
    [
        ("# BRT_CONTROL = 0x1234", False),
        ("# BRT_CONTROL = 0x1234, quite dim", False),
        ("# BRT_CONTROL = 0x1235", True),
        ("# NO_SUCH_THING = 0x1234", True),
        ("# BRT_CONTROL = 0x1234, but 12 gave 0510", True),
    ],
)
def test_a_comment_may_repeat_what_the_file_does(comment, is_unread):
    decoded = decode(f"{comment}\ni2cset -y 1 0x2a 0x00 0x1234 w\n", "lp8866s")
    assert bool(decoded.unread) == is_unread


@pytest.mark.parametrize(
    ("line", "hint"),
    [
        ("12, 5.1E+10", "spreadsheet"),
        ("one two three BRT_MODE 2", "BRT_MODE is a field"),
        ("one two three four BRT_MODE 2", "A line holds"),
        ("LED_STATOS 0510", "Did you mean the register LED_STATUS"),
        ("LED_STATUS 0510 0441", "A line holds"),
    ],
)
def test_the_hint_for_a_line_that_was_not_read(line, hint):
    assert hint in hint_for(line, Names(CHIP))


def test_what_is_left_out_before_judging():
    assert split_log_line("[  12.345678] 12: 0510").message == " 12: 0510"
    assert is_comment("// 12") is True
    assert is_comment("REM 12") is True
    assert is_comment("12 // x") is False
    assert numbers_in("\uff11\uff12 and abcd, beef or ff at 3.3 V") == ["12", "abcd", "ff"]


def test_two_digits_after_a_fault_register_are_fault_bits_and_one_is_prose():
    assert NOISE.gives_fault_bits("LED_STATUS was 41")
    assert not NOISE.gives_fault_bits("LED_STATUS has 4 bits")
