"""What a profile knows beside its values, and what `diff` may claim."""

from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import backlit as api
from backlit.profiles.profile import read_profile
from devices.description.parts import PARTS
from devices.physics.board import Board
from tests.rig.bench import new_board, write_profile
from tests.rig.fake_i2c_dev import fake_node, only_linux
from transports.simulator.board import SimulatedBoard

SUGGEST = "suggest --strings 3 --leds 9 --vf 3.1V --current 90mA --vin-min 9V --vin-max 16V -d rtq4554 -o p.toml"


class TestDiffCountsWhatItCompared:
    def test_an_empty_profile(self, backlit):
        path = write_profile("empty.toml", "rtq4554")
        for other in ("chip", "defaults", "empty.toml"):
            outcome = backlit(f"diff empty.toml {other} -b sim")
            assert outcome.status == 1
            assert outcome.out.startswith("Nothing can be compared") is True
        assert backlit("diff empty.toml -b sim --json").json == {"differences": [], "compared": 0}
        with api.connect("rtq4554", "sim") as chip, pytest.raises(api.InputError, match="nothing was compared"):
            chip.diff(path)

    def test_dumps_with_no_register_in_common(self, backlit):
        Path("a.txt").write_text("0x00 0x1234\n")
        Path("b.txt").write_text("0x02 0x0FFF\n")
        outcome = backlit("diff a.txt b.txt -d lp8866s --json")
        assert outcome.status == 1
        assert outcome.json["compared"] == 0

    def test_a_part_that_agrees_is_called_a_part(self, backlit):
        write_profile("p.toml", "rtq4554", "SLOPE_SEL = 5")
        outcome = backlit("diff p.toml -b sim")
        assert outcome.status == 0
        assert outcome.out == "No differences in what both sides give: 1 of 58 values.\n"
        assert backlit("diff defaults -d rtq4554 -b sim").out == "No differences.\n"


class TestWhereABoardValueComesFrom:
    def test_an_assumed_value_passes_no_rule_until_it_is_edited(self, backlit):
        backlit(SUGGEST)
        board = read_profile(Path("p.toml")).board
        assert board.source("led_vf_spread") == "assumed"
        assert board.source("r_iset") == "designed"
        assert "give the real led_vf_spread" in backlit("design p.toml").out
        text = Path("p.toml").read_text()
        Path("p.toml").write_text(text.replace('led_vf_spread = "0 V"', 'led_vf_spread = "10 mV"', 1))
        assert "give the real led_vf_spread" not in backlit("design p.toml").out

    def test_saving_the_chip_into_a_design_keeps_its_marks(self, backlit):
        backlit(SUGGEST)
        before = read_profile(Path("p.toml")).board
        backlit("save p.toml -d rtq4554 -b sim")
        assert read_profile(Path("p.toml")).board == before != before.marked("given")

    def test_a_profile_without_marks_stays_readable_by_earlier_releases(self, backlit):
        backlit("save p.toml -d rtq4554 -b sim")
        assert "format = 1" in Path("p.toml").read_text()

    @only_linux
    @pytest.mark.parametrize(("source", "is_protected"), [("designed", True), ("example", False)])
    def test_only_given_values_diagnose_a_real_board(self, backlit, monkeypatch, source, is_protected):
        url, _ = fake_node(monkeypatch, new_board("rtq4554", api.BusOptions().clock))
        values = 'strings = 2\ninput_fet = "p"'
        write_profile("p.toml", "rtq4554", board=values)
        assert "The board has 2 strings" in backlit(f"faults --profile p.toml -d rtq4554 -b {url}").out
        write_profile("p.toml", "rtq4554", board=f"{values}\n[{source}]\n{values}")
        outcome = backlit(f"faults --profile p.toml -d rtq4554 -b {url}")
        assert outcome.status == 0
        assert "marks 2 board values" in outcome.err
        assert (backlit(f"set MOS_SEL=1 --profile p.toml -d rtq4554 -b {url}").status == 2) == is_protected


@given(st.data())
def test_every_board_value_is_read_back_as_it_was_stored(data):
    key = data.draw(st.sampled_from([key for key, part in PARTS.items() if not (part.choices or part.whole)]))
    part = PARTS[key]
    scale = data.draw(st.sampled_from([0, 1e-9, 1e-8, 1e-7, 1e-3, 1]))
    value = float(f"{part.low + scale * data.draw(st.floats(0.1, 1)) * (part.high - part.low):.6g}")
    assert Board.parse(Board({key: value}).stored())[key] == pytest.approx(value)


@pytest.mark.parametrize("key", ["r_fb3", "r_mix", "r_adr", "r_sense"])
def test_ten_milliohms_do_not_become_ten_megohms(key):
    assert Board.parse(Board({key: 0.01}).stored())[key] == pytest.approx(0.01)


class TestByteOrder:
    def test_an_export_follows_the_order_that_the_part_was_found_to_use(self, backlit, monkeypatch):
        read = SimulatedBoard.read
        with monkeypatch.context() as swapped:
            swapped.setattr(SimulatedBoard, "read", lambda *arguments: read(*arguments)[::-1])
            backlit("save p.toml -d rtq4554 -b sim")
        backlit("save p.toml -d rtq4554 -b sim")  # a simulator says nothing against it
        script = backlit("export p.toml --format i2ctransfer").out
        assert "w3@0x2d 0xc2 0x0f 0xff" in script and "as found on a real part" in script

    def test_an_assumed_order_is_remarked_on(self, backlit):
        for chip, is_assumed in (("rtq4554", True), ("lp8866s", False)):
            header = backlit("export --format c", write_profile("p.toml", chip)).out
            assert ("byte goes first is assumed" in header) == is_assumed

    def test_a_wrong_word_is_refused(self, backlit):
        Path("p.toml").write_text('chip = "rtq4554"\nbyte_order = "middle"')
        assert "line 2: byte_order" in backlit("design p.toml").err


@only_linux
@pytest.mark.parametrize("source", ["designed", "example"])
def test_a_paper_value_never_displaces_a_given_one(monkeypatch, source):
    url, _ = fake_node(monkeypatch, new_board("rtq4554", api.BusOptions().clock))
    paper = f'r_iset = "31.6k"\n[{source}]\nr_iset = "31.6k"'
    with api.connect("rtq4554", url, profile=write_profile("real.toml", "rtq4554", board='r_iset = "13k"')) as chip:
        chip.apply(write_profile("dim.toml", "rtq4554", 'LED_CURRENT = "10 %"', paper))
        with pytest.raises(api.InputError, match="170 mA"):
            chip.apply(write_profile("full.toml", "rtq4554", 'LED_CURRENT = "100 %"', paper))
        with pytest.raises(api.InputError, match="170 mA"):
            chip.set(LED_CURRENT="100 %")


@pytest.mark.parametrize(
    "command", ["watch --count 1 -d rtq4554 -b sim --csv", "export p.toml --format csv -o", "design p.toml --parts"]
)
def test_no_other_output_overwrites_a_profile(backlit, command):
    write_profile("p.toml", "rtq4554", board='r_iset = "31.6k"')
    other = write_profile("other.toml", "rtq4554", "SLOPE_SEL = 4")
    assert backlit(command, other).status == 2 and read_profile(other).fields == {"SLOPE_SEL": 4}
