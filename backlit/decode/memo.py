"""A long file repeats itself, so each distinct line is worked out once."""

from collections.abc import Callable
from typing import TypeVar

_Key = TypeVar("_Key")
_Result = TypeVar("_Result")
_MOST_KEPT = 150_000  # every value of two 16-bit registers


class Memo(dict[_Key, _Result]):
    """`memo[key]` is `make(key)`, remembered. With many keys it is several times quicker than `lru_cache`."""

    def __init__(self, make: Callable[[_Key], _Result]) -> None:
        self._make = make

    def __missing__(self, key: _Key) -> _Result:
        if len(self) >= _MOST_KEPT:
            self.clear()
        result = self[key] = self._make(key)
        return result
