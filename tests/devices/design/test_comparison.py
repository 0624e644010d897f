from devices.design.check import check_design
from devices.design.comparison import compare_with_chip
from devices.physics.board import Board
from devices.physics.effective import Setup
from tests.rig.bench import demo


def texts(setup, words, address):
    return " ".join(finding.text for finding in compare_with_chip(setup, setup.chip.decode(words), address))


def test_each_difference_is_named():
    found = texts(demo("lp8866s"), {0x1E: 0x7621}, 0x2B)
    for words in ("MODE strap as hybrid", "BST_FSET strap as 500 kHz", "reports 2 groups", "should be at 0x2A"):
        assert words in found


def test_agreement_names_what_was_compared():
    found = texts(demo("lp8866s"), {0x1E: 0x501C}, 0x2A)
    assert found.startswith("The connected chip agrees with this board in the MODE strap, the LED_SET strap")
    assert "the string setting, the bus address" in found
    assert "agrees with this board in the bus address." in texts(demo("lp8866s"), {}, 0x2A)


def test_with_nothing_to_compare_nothing_agrees():
    chip = demo("lp8866s").chip
    assert texts(Setup(chip, chip.defaults, Board.parse({"r_iset": "21k"})), {0x1E: 0x501C}, 0x2A) == ""


def test_a_wrong_string_count_is_one_finding_and_no_agreement():
    setup = demo("rtq4554", strings=3)
    findings = [*compare_with_chip(setup, setup.codes, 0x2C), *check_design(setup).findings]
    assert [finding.severity for finding in findings if "has 3" in finding.text] == ["error"]
    assert not any("agrees" in finding.text for finding in findings)


def test_tied_outputs_agree_with_a_setting_that_counts_outputs():
    setup = demo("rtq4554", strings=2, outputs_per_string=2)
    assert "agrees with this board in the string setting" in compare_with_chip(setup, setup.codes, 0x2C)[0].text
