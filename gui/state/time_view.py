"""Which stretch of a trace is shown, and where the two cursors stand."""

from PySide6.QtCore import QObject, Signal

from backlit.health.timeline.trace import Trace

_DEFAULT_SECONDS = 20.0
_FEWEST_SECONDS = 0.05


class TimeView(QObject):
    moved = Signal()

    def __init__(self, trace: Trace) -> None:
        super().__init__()
        self.show_trace(trace)

    def show_trace(self, trace: Trace) -> None:
        self.trace = trace
        self.seconds_shown = _DEFAULT_SECONDS
        self.follow()

    @property
    def is_following(self) -> bool:
        return self._right is None

    @property
    def edges(self) -> tuple[float, float]:
        right = self.trace.span[1] if self._right is None else self._right
        return right - self.seconds_shown, right

    def follow(self) -> None:
        """Keep the newest poll in view, with no cursors."""
        self._right: float | None = None
        self.cursors: list[float | None] = [None, None]
        """The times of A and B, in seconds since 1970."""
        self.moved.emit()

    def pan(self, seconds: float) -> None:
        self._hold_at(self.edges[1] + seconds)

    def zoom(self, factor: float, around: float) -> None:
        first, last = self.trace.span
        right = self.edges[1]
        seconds = min(max(self.seconds_shown * factor, _FEWEST_SECONDS), max(last - first, _DEFAULT_SECONDS))
        right = around + (right - around) * seconds / self.seconds_shown
        self.seconds_shown = seconds
        if self.is_following:
            self.moved.emit()
        else:
            self._hold_at(right)

    @property
    def chosen_span(self) -> tuple[float, float]:
        """What lies between the cursors; or, without both, everything."""
        a, b = self.cursors
        return (min(a, b), max(a, b)) if a and b else self.trace.span

    def show_all(self) -> None:
        self.show_span(*self.trace.span)

    def show_span(self, first: float, last: float) -> None:
        self.seconds_shown = max(last - first, _FEWEST_SECONDS)
        self._hold_at(last)

    def _hold_at(self, right: float) -> None:
        if not self.trace.times:  # or it would stay before 1970, which Windows cannot even show as a time
            return
        first, last = self.trace.span
        self._right = min(max(right, first + self.seconds_shown / 10), last + self.seconds_shown / 2)
        self.moved.emit()

    def put_cursor(self, index: int, time: float) -> None:
        """The view holds still, and goes to the cursor if that is out of sight."""
        if not self.trace.times:
            return
        first, last = self.trace.span
        left, right = self.edges
        self.cursors[index] = time = min(max(time, first), last)
        self._hold_at(right if left <= time <= right else time + self.seconds_shown / 2)

    def snap_cursor(self, index: int, time: float, reach: float) -> None:
        """To a change within `reach` seconds, as a logic analyser snaps to an edge, or else to the poll."""
        trace = self.trace
        if not trace.times:
            return
        nearby = [change.time for offset in (0, reach) if (change := trace.change_at(time + offset))]
        nearest = min(nearby, key=lambda other: abs(other - time), default=None)
        is_near = nearest is not None and abs(nearest - time) <= reach
        self.put_cursor(index, nearest if nearest and is_near else trace.times[trace.row_at(time)])

    def step_cursor(self, index: int, polls: int) -> None:
        times = self.trace.times
        now = self.cursors[index] or self.cursors[0] or self.edges[1]
        if times:
            self.put_cursor(index, times[min(max(self.trace.row_at(now) + polls, 0), len(times) - 1)])
