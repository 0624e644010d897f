import re
from pathlib import Path

import pytest

from devices.description import vocabulary
from devices.description.catalog import BUILT_IN, load_chip
from support.errors import InputError
from tests.rig.bench import ROOT

RTQ = load_chip("rtq4554")
MISSPELT = [
    ('faults.MTP_CRC_STAT.cause = "memory_crc"', "memory-crc"),
    ('faults.MTP_CRC_STAT.cause = "Memory-CRC"', "memory-crc"),
    ("constants.vcc_vin_mn = 5", "vcc_vin_min"),
    ("tolerances.boost_frequncy = [[1, 2, 3]]", "boost_frequency"),
    ('assumed = ["adresses"]', "addresses"),
    ('pins.dimming_invert = "X"', "dimming_inverted"),
    ('codes.switch.1 = { label = "on", means = "On" }', "on"),
]


def load(version, lines):
    Path("own.toml").write_text(f'format = {version}\nextends = "rtq4554"\nid = "own"\nname = "OWN"\n{lines}\n')
    return load_chip("own.toml")


def test_a_field_that_an_inherited_fault_is_about_can_be_removed():
    chip = load(1, f"registers.{RTQ.register_of(RTQ.fields['DAC_CRC_EN']).name}.fields.DAC_CRC_EN = false")
    assert chip.faults["DAC_CRC_STAT"].about == ()


@pytest.mark.parametrize(
    ("version", "lines", "meant"), [(2, *one) for one in MISSPELT] + [(1, *MISSPELT[n]) for n in (0, 1, -1)]
)
def test_a_misspelt_word_is_refused(version, lines, meant):
    with pytest.raises(InputError, match=f"Did you mean {meant}\\?"):
        load(version, lines)


@pytest.mark.parametrize("lines", ['faults.TSD_STAT.cause = "gremlins"', "constants.theta_jc = 5"])
def test_a_word_of_the_users_own_is_refused_in_format_2_and_told_in_format_1(backlit, lines):
    with pytest.raises(InputError, match="does not know the word"):
        load(2, lines)
    load(1, lines)
    outcome = backlit("faults -d own.toml -b sim")
    assert outcome.status == 0
    assert "It is ignored." in outcome.err


def test_every_cause_is_one_that_a_built_in_chip_has():
    assert {fault.cause for name in BUILT_IN for fault in load_chip(name).faults.values()} - {""} == vocabulary.CAUSES


def test_the_code_looks_for_no_word_outside_the_vocabulary():
    folders = ("backlit", "devices", "gui", "transports")
    source = "".join(path.read_text(encoding="utf-8") for folder in folders for path in (ROOT / folder).rglob("*.py"))
    for call, words in (
        (r"(?:caused_by|sense|latch)\(", vocabulary.CAUSES),
        (r"(?:constants\[|constants\.get\(|constant\(|guaranteed\(|chip_has\()", vocabulary.CONSTANTS),
        (r"(?:code_that_means\(|means\(\"\w+\"\) [!=]= )", vocabulary.MEANINGS),
    ):
        assert set() < set(re.findall(call + r'"([\w-]+)"', source)) <= words
