"""When a board counts as seated, as gone, and as perhaps another."""

import pytest

import backlit as api
from backlit.bus.sharing.turns import BusBusy
from backlit.health.monitor import Sample
from backlit.mtp.presence import Presence
from devices.description.catalog import load_chip

CHIP = load_chip("rtq4554")
GONE = api.NoAnswer("No answer.")


class TestPresence:
    def seated(self):
        presence = Presence(CHIP)
        presence.mark(0, CHIP.settings_in({0x28: 1}))
        seats = [(presence.observe(Sample(time), 0), presence.is_seated)[1] for time in (10, 10.49, 10.5)]
        assert seats == [False, False, True]
        assert presence.is_in_doubt is False
        assert presence.has_left is False
        return presence

    def test_a_new_one_knows_nothing(self):
        presence = Presence(CHIP)
        assert presence.is_seated is False
        assert presence.has_left is False
        assert presence.is_in_doubt is False

    @pytest.mark.parametrize(
        ("errors", "has_left"),
        [([GONE], False), ([GONE] * 2, True), ([GONE, None, GONE], False), ([BusBusy("Busy.")] * 3, False)],
    )
    def test_it_has_left_after_two_misses_running(self, errors, has_left):
        presence = self.seated()
        for error in errors:
            presence.observe(Sample(11, error=error), 0)
        assert presence.has_left == has_left
        assert presence.is_in_doubt is True
        assert presence.is_seated is False
        presence.mark(0)
        presence.observe(Sample(12, error=GONE), 0)
        assert not presence.has_left

    @pytest.mark.parametrize(
        ("word", "contact", "is_in_doubt"), [(1, 0, False), (2, 0, True), (0, 0, True), (1, 1, True)]
    )
    def test_other_settings_or_a_lost_contact_raise_doubt(self, word, contact, is_in_doubt):
        presence = self.seated()
        presence.observe(Sample(11, {0x28: word}, has_settings=True), contact)
        assert presence.is_in_doubt == is_in_doubt
