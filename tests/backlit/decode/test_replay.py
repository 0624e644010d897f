"""What a file's events add up to, in their order."""

from pathlib import Path

import pytest

from support.errors import InputError
from tests.rig.bench import write_profile
from tests.rig.captures import FORMS, decode, said

HEALTHY = "0E 0000\n10 0000\n12 0000\n"
WITH_ACKS = ["table", "sigrok", "logic 1"]


def get(register, word):
    return f"i2cget -y 1 0x2a {register:#04x} w\n{word:#06x}\n"


def put(register, word):
    return f"i2cset -y 1 0x2a {register:#04x} {word:#06x} w\n"


@pytest.mark.parametrize(
    ("text", "status", "summary", "known", "unread"),
    [
        (HEALTHY, 0, "Faults: none set\n", True, []),
        ("0E 0000\n10 0000\n", 0, "Faults: unknown\n", False, []),
        ("0E 0000\n10 0000\n12 XXXX\n", 0, "Faults: unknown\n", False, []),
        ("0x0E 0x00\n0x10 0x00\n0x12 0x00\n", 0, "Faults: unknown\n", False, []),
        (HEALTHY + "later <12> gave 0510\n", 1, "Faults: unknown\nNot read: line 4\n", False, [4]),
        (HEALTHY + "12 0510\n", 1, "Faults: unknown\nNot read: lines 3, 4\n", False, [3, 4]),
        (put(0x0E, 0xFFFF) + put(0x10, 0xFFFF) + put(0x12, 0x7E00), 0, "Faults: unknown\n", False, []),
        (HEALTHY + get(0x10, 0x0020) + put(0x10, 0x0030), 0, "Faults: unknown; earlier: BSTOCP_STATUS\n", False, []),
        (HEALTHY + put(0x10, 0x0030) + get(0x10, 0), 0, "Faults: none set\n", True, []),
        (f"00:{' 00' * 16}\n10:{' 00' * 16}\n", 1, "Faults: unknown\n", False, []),
    ],
)
def test_no_faults_is_said_only_when_every_fault_register_is_known(backlit, text, status, summary, known, unread):
    Path("d.txt").write_text(text)
    outcome = backlit("decode d.txt -d lp8866s")
    found = backlit("decode d.txt -d lp8866s --json").json
    assert outcome.status == status
    assert found["faults_known"] == known
    assert found["unread"] == unread
    assert summary in outcome.out


def test_a_profile_gives_the_board_and_the_chip(backlit):
    write_profile("board.toml", "rtq4554", board="strings = 3")
    Path("d.txt").write_text("0x2AE 0x000A\nnoise 0x54 0x00 0x00\n")
    outcome = backlit("decode d.txt --profile board.toml --json")
    assert outcome.status == 1 and outcome.json["findings"][0]["text"].startswith("The board has 3 strings")


def test_dumps_and_commands_keep_their_order():
    dump = "i2cdump -y 1 0x2a w\n00: 1234 XXXX 0fff XXXX 08a3 XXXX 0100 XXXX\n"
    after = decode(put(0, 0x8000) + dump)
    before = decode(dump + put(0, 0x8000))
    assert after.words[0] == 0x1234
    assert before.words[0] == 0x8000
    assert "the write on line 1 did not take" in after.findings[0].text and after.is_trouble
    assert not before.is_trouble and not before.problems


@pytest.mark.parametrize("form", FORMS)
def test_a_write_that_reads_back_wrong_is_told_in_every_form(form):
    found = said(decode(FORMS[form]([(0x2A, False, "04 a3 0a"), (0x2A, False, "04"), (0x2A, True, "a3 08")])))
    assert "read back wrong as 0x08A3 (BRT_MODE: register -> PWM pin)" in found and "its reset value" in found


def test_an_enable_that_reads_back_its_read_code_did_take():
    assert "wrong" not in said(decode(put(0x0C, 0x00F7) + get(0x0C, 0x00A2)))


def test_a_setting_that_changed_with_no_write_is_told_unless_a_line_between_was_not_read():
    first = get(0x00, 0x8000)
    second = get(0x00, 0x4000)
    assert "BRT_CONTROL changed with no write since line 1 (DISPLAY_BRT: 50 % -> 25 %)" in said(decode(first + second))
    assert "no write" not in said(decode(f"{first}i2cset -y 1 0x2a 0 $LEVEL w\n{second}"))
    assert "no write" not in said(decode(get(0x16, 1) + get(0x16, 2)))


@pytest.mark.parametrize("form", WITH_ACKS)
@pytest.mark.parametrize(
    ("sent", "words"),
    [
        ("", "address 0x2A did not acknowledge. Check its power"),
        ("04", "the register byte 0x04 (USER_CONFIG1) was not, so power and address are not to blame"),
        ("04 a3", "NACK on data byte 1 of a write to USER_CONFIG1"),
        ("04 a3 0a", "NACK on data byte 2 of a write to USER_CONFIG1"),
    ],
)
def test_the_byte_that_was_not_acknowledged_is_named(form, sent, words):
    text = FORMS[form]([(0x2A, False, sent)])
    yes, no = {"table": ("true", "false"), "sigrok": ("ACK", "NACK"), "logic 1": ("ACK", "NAK")}[form]
    decoded = decode(no.join(text.rsplit(yes, 1)))
    assert words in said(decoded) and decoded.codes == {}


@pytest.mark.parametrize("form", FORMS)
def test_a_burst_is_decoded_with_its_assumption(form):
    decoded = decode(FORMS[form]([(0x2A, False, "0e"), (0x2A, True, "00 00 00 80 42 04")]))
    assert decoded.words == {0x0E: 0, 0x10: 0x8000, 0x12: 0x0442} and "assumed that the address steps on" in said(
        decoded
    )


@pytest.mark.parametrize("form", FORMS)
def test_a_read_with_no_register_uses_the_last_pointer(form):
    decoded = decode(FORMS[form]([(0x38, False, "02"), (0x38, True, "04"), (0x38, True, "00")]), "mpq3364")
    assert decoded.words == {2: 0}
    assert decoded.faults == ("FT_OCP",)
    assert decoded.earlier_faults == ("FT_OCP",)


@pytest.mark.parametrize(
    "between",
    ["i2cset -y 1 0x2a $NEXT\n", "i2cget -y 1 0x2a\n0x00\n", "i2ctransfer -y 1 r4@0x2a\n0x00 0x00 0x00 0x00\n"],
)
def test_the_pointer_is_not_trusted_after_something_may_have_moved_it(between):
    text = f"i2cset -y 1 0x2a 0x10\n{between}i2ctransfer -y 1 r2@0x2a\n0x44 0x04\n{put(0, 1)}"
    decoded = decode(text)
    assert 0x0444 not in decoded.words.values() and 2 + between.count("\n") in decoded.unread


@pytest.mark.parametrize("form", FORMS)
def test_a_lone_register_address_is_explained(form):
    assert "Only a register address was written (LED_STATUS)" in said(decode(FORMS[form]([(0x2A, False, "12")])))


@pytest.mark.parametrize(
    ("text", "chip", "words"),
    [
        ("08: aa2a\n10: 0200\n", "lp8866s", {0x08: 0x2AAA, 0x10: 0x0002}),
        ("02: ff0f\n06: 3f01\n", "lp8866s", {0x02: 0x0FFF, 0x06: 0x013F}),
        ("0x2B8 0x0A00\n0x054 0x0200", "rtq4554", {0x054: 0x0002, 0x2B8: 0x000A}),
        (get(0x0C, 0xAA00) + put(0x00, 0x0080), "lp8866s", {0x00: 0x8000, 0x0C: 0x00AA}),
    ],
)
def test_bytes_that_are_provably_swapped_are_swapped_back(text, chip, words):
    decoded = decode(text, chip)
    assert decoded.words == words and "swapped back" in said(decoded)


@pytest.mark.parametrize("text", ["10: 0200\n", "02: ff0f\n10: 0200\n", "08: aa2a\n0c: 00aa\n10: 0200\n"])
def test_nothing_is_swapped_without_proof(text):
    decoded = decode(text)
    assert decoded.words[0x10] == 0x0200 and "swapped back" not in said(decoded)


@pytest.mark.parametrize(
    "text",
    [
        "0x0FE 0x0100\n0x054 0x0000\n0x056 0x0000\n0x058 0x0000\n0x2A4 0x0000\n0x028 0x1234\n",
        "i2cset -y 1 0x2c 0xfe 0x0100 w\n0x054 0\n0x056 0\n0x058 0\n0x028 0x1234\ni2cset -y 1 0x2c 0xfe 0 w",
    ],
)
def test_a_dump_in_mtp_read_mode_gives_settings_and_no_verdict(text):
    decoded = decode(text, "rtq4554")
    assert decoded.settings == {"DP_BRT": 0x1234}
    assert decoded.state is None
    assert decoded.faults_known is False
    assert "MTP-read mode" in decoded.findings[0].text


@pytest.mark.parametrize(
    "line",
    [
        '<i2c_write addr="{}" count="2" radix="16">00 {}</i2c_write>',
        "{{{}, 0x00, 0x{}}},",
        "i2cdump -y 1 {}\n00: {} 28 00 67",
        "=> i2c mw {} 0 {}",
    ],
)
def test_two_devices_are_kept_apart(line):
    text = f"{line.format('0x38', 'a6')}\n{line.format('0x39', '86')}\n"
    with pytest.raises(InputError, match="0x38 and 0x39"):
        decode(text, "mpq3364")
    assert [decode(text, "mpq3364", address).words[0] for address in (0x38, 0x39)] == [0xA6, 0x86]


def test_one_address_on_two_buses_is_two_devices():
    with pytest.raises(InputError, match="buses 1 and 2"):
        decode(get(0x12, 0x0444) + get(0x12, 0).replace("-y 1", "-y 2"))
    assert decode(get(0x12, 0x0444) + "i2cget -y 2 0x2a 0x12 w\nError: Read failed").words == {0x12: 0x0444}
