"""A profile's brightness table."""

from collections.abc import Mapping

from backlit.light.spec import LightSpec
from backlit.light.table import Table, load_measured, make_table
from backlit.profiles.profile import Profile
from devices.physics.effective import Setup


def table_of(profile: Profile, typed: Mapping[str, object] | None = None) -> Table:
    """`typed` has keys of [light] that take the place of the profile's. Those that are None do not."""
    given = {key: value for key, value in (typed or {}).items() if value is not None}
    spec = (profile.light or LightSpec()).changed(profile.chip, given)
    setup = Setup.over_defaults(profile.chip, profile.fields, profile.board)
    return make_table(setup, spec, load_measured(setup, spec))
