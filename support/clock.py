"""Time is passed in, so that tests need not wait for it."""

import time


class Clock:
    """Real time."""

    def __init__(self) -> None:
        self._offset = time.time() - time.perf_counter()

    def now(self) -> float:
        """Seconds since the Unix epoch. It never steps back, whatever the system clock does."""
        return time.perf_counter() + self._offset

    def sleep(self, seconds: float) -> None:
        """Wait for at least this long."""
        deadline = self.now() + seconds
        while (left := deadline - self.now()) > 0:
            time.sleep(left)


class SteppedClock(Clock):
    """A clock that moves only when something sleeps on it, and then at once."""

    def __init__(self, start: float = 1_700_000_000.0) -> None:
        self._now = start

    def now(self) -> float:
        return self._now

    def sleep(self, seconds: float) -> None:
        self._now += max(0.0, seconds)
