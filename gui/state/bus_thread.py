"""A connection's thread. It polls at its own pace, so a busy window delays what it shows, and never a poll."""

import threading
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import NamedTuple, TypeVar

from backlit.health.monitor import Sample
from gui.state.open_chip import OpenChip
from transports.simulator.board import Observation

T = TypeVar("T")
_RETRY_INTERVAL = 0.25
_LEAST_REST = 0.001


class Poll(NamedTuple):
    actions_before: int
    """How many actions had ended. It lets the window take polls and results in the order of the bus."""
    sample: Sample
    observation: Observation | None


class BusThread:
    """Actions run in the order in which they were given. No poll starts in the middle of one."""

    def __init__(self) -> None:
        self.polls: deque[Poll] = deque()
        """Filled here, and emptied by the window."""
        self.actions_given = 0
        self._actions_ended = 0
        self._worker = ThreadPoolExecutor(1, "backlit-bus")
        self._pacer: threading.Thread | None = None
        self._stopped = threading.Event()

    def submit(self, action: Callable[[], T]) -> Future[T]:
        self.actions_given += 1
        number = self.actions_given

        def counted() -> T:
            try:
                return action()
            finally:
                self._actions_ended = number

        return self._worker.submit(counted)

    def poll(self, opened: OpenChip, everything: bool = False) -> Sample:
        """Only for the worker, as within an action."""
        sample, observation = opened.poll(everything)
        self.polls.append(Poll(self._actions_ended, sample, observation))
        return sample

    def start_polling(
        self, opened: OpenChip, interval: Callable[[], float], polled: Callable[[BaseException | None], object]
    ) -> None:
        """`polled` is called after each poll, on another thread. Given an exception, polling has ended."""
        self._pacer = threading.Thread(
            target=self._keep_pace, args=(opened, interval, polled), name="backlit-pace", daemon=True
        )
        self._pacer.start()

    def _keep_pace(
        self, opened: OpenChip, interval: Callable[[], float], polled: Callable[[BaseException | None], object]
    ) -> None:
        def poll_unless_stopped() -> bool:
            """Returns whether the poll went unanswered."""
            return not self._stopped.is_set() and self.poll(opened).error is not None

        due = time.monotonic()
        while not self._stopped.wait(due - time.monotonic()):
            try:
                has_failed = self._worker.submit(poll_unless_stopped).result()
            except Exception as error:
                polled(error)
                return
            polled(None)
            # Timed from when it was due, so that the rate does not sag by each poll's own length.
            due = max(due + (_RETRY_INTERVAL if has_failed else interval()), time.monotonic() + _LEAST_REST)

    def stop_polling(self) -> None:
        self._stopped.set()

    def shut_down(self, *, wait: bool = True) -> None:
        self.stop_polling()
        if self._pacer:
            self._pacer.join()
        self._worker.shutdown(wait)
