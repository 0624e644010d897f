"""The overrides. Each waives one check, so that allowing what is needed leaves the others standing."""

from collections.abc import Iterable
from typing import NamedTuple

from support.errors import InputError, quoted, suggestion


class Allow(NamedTuple):
    driver: bool = False
    """Talk to an address that a kernel driver owns."""
    identity: bool = False
    """Go on with a part that does not fit its descriptor."""
    risk: bool = False
    """Write, store or export settings that are dangerous, or that would harm the board."""


NOTHING = Allow()


def parse_allow(words: str | Iterable[str], force: bool = False) -> Allow:
    """Read names such as "driver,risk". `force` is all of them."""
    listed = words if isinstance(words, str) else ",".join(map(str, words))
    names = listed.lower().replace(",", " ").split()
    for name in names:
        if name not in Allow._fields:
            hint = f"{suggestion(name, Allow._fields)} Give any of {', '.join(Allow._fields)}."
            raise InputError(f"There is nothing to allow called {quoted(name)}.", hint.strip())
    return Allow(*(force or name in names for name in Allow._fields))
