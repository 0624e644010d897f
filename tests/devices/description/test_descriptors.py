import shutil

import pytest
from hypothesis import given
from hypothesis import strategies as st

from devices.description.catalog import load_chip
from devices.description.values import parse_value, stored_form
from support.errors import InputError
from tests import datasheet
from tests.rig.bench import ALL_CHIPS, BUS_CHIPS, DATA


@pytest.mark.parametrize("name", BUS_CHIPS)
def test_the_register_map_is_the_datasheets(name):
    found = {
        address: (
            register.reset,
            {
                f.name: (f.low + f.width - 1, f.low, "enable" if f.has_write_codes else f.access)
                for f in register.fields
            },
        )
        for address, register in load_chip(name).registers.items()
    }
    assert found == datasheet.MAPS[name]


@pytest.mark.parametrize("name", BUS_CHIPS)
def test_the_codes_are_the_datasheets(name):
    chip = load_chip(name)
    for field, values in datasheet.VALUES[name].items():
        sides = 2 if field == "FSPR" else 1  # the datasheet gives the whole band, and we keep the part on each side
        assert {code: chip.fields[field].value(code) * sides for code in values} == pytest.approx(values, rel=3e-3), (
            field
        )
    reserved = {
        f.name: [code for code in range(f.maximum + 1) if f.is_reserved(code)]
        for f in chip.settings
        if not f.has_write_codes
    }
    assert {field: codes for field, codes in reserved.items() if codes} == datasheet.RESERVED_CODES[name]


@pytest.mark.parametrize("name", ALL_CHIPS)
def test_everything_has_help(name):
    chip = load_chip(name)
    assert all(item.help for item in [*chip.registers.values(), *chip.fields.values()])
    assert all(fault.meaning and fault.action and fault.check for fault in chip.faults.values())


def test_all_problems_of_a_descriptor_are_reported_with_their_places(backlit, tmp_path):
    lines = [
        "format = 1",
        'id = "bad"',
        'name = "Bad"',
        'colour = "red"',
        "[bus]",
        "addresses = [0x20]",
        "register_bits = 8",
        "[registers.A]",
        "address = 0",
        "reset = 0x1FF",
        "[registers.A.fields.X]",
        'bits = "3:0"',
        'acess = "r"',
        'codes = { 16 = "too big" }',
        "[registers.A.fields.Y]",
        "bits = 2",
        "[registers.A.fields.Z]",
        "bits = 9",
        "[registers.B]",
        "address = 0",
        "[registers.C]",
        "address = 2",
        "[registers.C.fields.S]",
        "bits = 0",
        'access = "status"',
        "[registers.C.fields.T]",
        "bits = 1",
        'access = "maybe"',
        "[roles]",
        'brightness = "NOPE"',
    ]
    (tmp_path / "bad.toml").write_text("\n".join(lines))
    outcome = backlit("dump -d bad.toml -b sim")
    assert outcome.status == 2
    for expected in (
        "line 4, colour: Unknown key",
        "line 10, registers.A.reset",
        "line 13, registers.A.fields.X.acess: Unknown key. Did you mean access?",
        "line 14, registers.A.fields.X.codes.16",
        "line 16, registers.A.fields.Y.bits: It overlaps X",
        "line 18, registers.A.fields.Z.bits",
        "line 20, registers.B.address",
        "line 23, registers.C.fields.S",
        "line 28, registers.C.fields.T.access",
        "line 30, roles.brightness",
    ):
        assert expected in outcome.err


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('format = 3\nid = "x"', "Update Backlit"),
        ('id = "x"', "no valid format"),
        ("format = 1\nid = ", "line 2"),
        ('format = 1\nextends = "own.toml"', "extends itself"),
        ('format = 1\nextends = "lp8866s"', "`id` is missing"),
    ],
)
def test_an_unusable_descriptor_is_refused(backlit, tmp_path, text, words):
    (tmp_path / "own.toml").write_text(text)
    outcome = backlit("dump -d own.toml -b sim")
    assert outcome.status == 2, outcome.err
    assert words in outcome.err, outcome.err


def test_a_descriptor_in_the_config_folder_needs_no_code(backlit, home, wire):
    (home / "devices").mkdir(parents=True)
    shutil.copy(DATA / "descriptor-v1.toml", home / "devices" / "mine.toml")
    (home / "devices" / "broken.toml").write_text("format = 1")
    listing = backlit("chips")
    assert "acme42" in listing.out and "broken.toml" in listing.err
    assert backlit("set RAMP=100ms HOT_INT=enabled -d acme42 -b sim").status == 0
    assert wire.writes == ["51 10 80 0E"]


@given(st.data())
def test_a_mangled_descriptor_loads_or_is_refused(tmp_path, data):
    lines = (DATA / "descriptor-v1.toml").read_text(encoding="utf-8").splitlines()
    for index in data.draw(st.lists(st.integers(0, len(lines) - 1), max_size=3)):
        value = data.draw(
            st.sampled_from(["1", '"x"', "[]", "{}", "-1", "true", "1e99", "[1]", "{ a = 1 }", '"99999999999:0"'])
        )
        lines[index] = data.draw(st.sampled_from(["", f"{lines[index].partition('=')[0]}= {value}"]))
    (tmp_path / "mangled.toml").write_text("\n".join(lines), encoding="utf-8")
    try:
        assert load_chip(str(tmp_path / "mangled.toml")).registers
    except InputError as error:
        assert "mangled.toml" in error.cause


@pytest.mark.parametrize("name", BUS_CHIPS)
def test_every_code_survives_its_stored_form(name):
    for field in load_chip(name).settings:
        for code in {*range(0, field.maximum, field.maximum // 97 + 1), field.maximum}:
            assert parse_value(field, stored_form(field, code)) == code
