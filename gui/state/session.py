"""One connection, on one thread of its own, with polling in the gaps between the user's actions."""

import asyncio
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TYPE_CHECKING, Any, TypeVar

from PySide6.QtCore import QObject, Signal

from backlit.bus.allow import NOTHING, Allow
from backlit.bus.connection import Connection
from backlit.editing.editor import Editor
from backlit.health.history import History
from backlit.health.monitor import Sample
from backlit.health.readouts import readout_fields
from backlit.health.timeline.trace import Trace
from devices.physics.board import Board
from devices.physics.dimming_settings import pin_brightness
from gui.state.link_thread import OpenChip, TransferQueue
from gui.state.signals import EditorSignals
from gui.state.tasks import Tasks
from support.clock import Clock
from support.errors import InputError
from transports.simulator.board import Observation, SimulatedBoard

if TYPE_CHECKING:
    from backlit.mtp.result import MtpResult

T = TypeVar("T")
_RETRY_INTERVAL = 0.25
_BENCH_METERS = 2  # volts and amperes, plotted for a simulated chip that reports neither


class Session(QObject):
    changed = Signal()
    """Connected, disconnected, or busy with either."""
    sampled = Signal(object, object)
    """A Sample, and the list of its Events."""
    attempt_failed = Signal(str, object)
    """A serial number, and an MtpResult that is no pass."""
    waiting = Signal(str)
    """Another Backlit has the bus. It is emitted on the connection's thread."""

    def __init__(self, editor: Editor, signals: EditorSignals, tasks: Tasks, clock: Clock) -> None:
        super().__init__()
        self._editor = editor
        self._tasks = tasks
        self.clock = clock
        self.open_chip: OpenChip | None = None
        self.bus = ""
        self.history = History(editor.chip)
        self.trace = self._new_trace()
        self.trace_is_of_bench = False
        """Whether the trace holds the simulator's volts and amperes, since the chip reports neither."""
        self.last_setup = editor.chip_setup
        """What the chip worked with at the last poll, which outlasts the connection as the trace does."""
        self.observation: Observation | None = None
        self.transfers = TransferQueue(deque(maxlen=5000))
        self.mtp_results: deque[tuple[float, str, MtpResult]] = deque(maxlen=500)
        self.poll_interval = 0.05
        self.is_switching = False
        self._thread: ThreadPoolExecutor | None = None
        self._switch = asyncio.Lock()
        self._actions: set[asyncio.Future[Any]] = set()
        self._attempts: set[asyncio.Future[Any]] = set()
        """Polling waits for the actions. Closing the window waits for the MTP attempts."""
        self._fitted: Board | None = None
        """The circuit that the simulator was last given."""
        self._history_of: OpenChip | None = None
        """The chip whose samples `history` takes. It outlasts `open_chip`, so that a last poll still counts."""
        signals.board_changed.connect(self._fit_board)
        signals.chip_changed.connect(self._forget)

    @property
    def connection(self) -> Connection | None:
        """For looking at. Whatever uses the bus goes through `use`."""
        return self.open_chip.connection if self.open_chip else None

    @property
    def is_simulated(self) -> bool:
        return bool(self.open_chip and self.open_chip.simulator)

    @property
    def pin_level(self) -> float | None:
        """The dimming pin's level, which only a simulated bench can tell."""
        inputs = self.observation.inputs if self.observation else {}
        if "pwm_duty" not in inputs or not self._editor.chip.spec.family:
            return None
        return pin_brightness(self._editor.chip_setup, float(inputs["pwm_duty"]), float(inputs.get("dim_voltage", 0)))

    def _new_trace(self) -> Trace:
        return Trace(self._editor.chip, len(readout_fields(self._editor.chip)) or _BENCH_METERS)

    def _forget(self) -> None:
        self.history = History(self._editor.chip)
        self.trace = self._new_trace()
        self.trace_is_of_bench = False
        self._history_of = None
        self.mtp_results.clear()
        self.transfers.items.clear()

    async def open(self, bus: str, address: int | None, allow: Allow = NOTHING) -> None:
        await self.close()
        async with self._switch:
            if self.open_chip:
                return
            self._set_switching(True)
            chip = self._editor.chip
            thread = ThreadPoolExecutor(1, "backlit-bus")
            try:
                opening = thread.submit(
                    OpenChip, chip, bus, address, allow, self.clock, self.transfers, self.waiting.emit
                )
                opened = await asyncio.wrap_future(opening)
            except BaseException:
                thread.shutdown(wait=False)
                self._set_switching(False)
                raise
            self._thread = thread
            self.open_chip = opened
            self.bus = bus
            self.history = History(chip)
            self.trace = self._new_trace()
            self.trace_is_of_bench = bool(opened.simulator and chip.spec.family and not readout_fields(chip))
            self._history_of = opened
            self._fitted = opened.simulated_board
            order = opened.connection.found_byte_order if opened.connection else None
            self._editor.attach(opened.first_words, opened.simulated_board, order)
            self._fit_board()
            self._set_switching(False)
        self._tasks.spawn(self._poll_while_open(opened))

    async def close(self) -> None:
        """Waits for the transfer in hand, and for all of an MTP write."""
        async with self._switch:
            opened = self.open_chip
            thread = self._thread
            if opened is None or thread is None:
                return
            self.open_chip = self._thread = None
            self._set_switching(True)
            try:
                if consumed := await asyncio.wrap_future(thread.submit(opened.close)):
                    history = self.history
                    history.add(Sample(self.clock.now(), history.words, history.state, consumed=tuple(consumed)))
                if self._actions:  # qasync may deliver their results after that of the close
                    await asyncio.wait(self._actions)
            finally:
                thread.shutdown()
                self.observation = None
                self._editor.attach(None, None)
                self._set_switching(False)

    def _set_switching(self, switching: bool) -> None:
        self.is_switching = switching
        self.changed.emit()

    async def _run(self, action: Callable[[OpenChip], T]) -> T:
        if self.open_chip is None or self._thread is None:
            raise InputError("Nothing is connected.", "Connect first.")
        running = asyncio.wrap_future(self._thread.submit(action, self.open_chip))
        self._actions.add(running)
        try:
            return await running
        finally:
            self._actions.discard(running)

    async def use(self, action: Callable[[Connection], T]) -> T:
        """Run an action on the bus. No poll starts until it ends."""

        def with_connection(opened: OpenChip) -> T:
            if opened.connection is None:
                raise InputError(f"The {opened.chip.name} has no bus.")
            return action(opened.connection)

        return await self._run(with_connection)

    async def attempt_mtp(self, serial: str, action: Callable[[Connection], "MtpResult | None"]) -> "MtpResult | None":
        """Like `use`, for an action whose verdict the user must get to see."""
        ended: asyncio.Future[None] = asyncio.get_running_loop().create_future()
        self._attempts.add(ended)
        try:
            result = await self.use(action)
            if result:
                self.note_result(serial, result)
            return result
        finally:
            self._attempts.discard(ended)
            ended.set_result(None)

    def note_result(self, serial: str, result: "MtpResult") -> None:
        if not result.is_self_comparison:
            self.mtp_results.append((time.time(), serial, result))
        if not result.passed:
            self.attempt_failed.emit(serial, result)

    async def finish_attempts(self) -> None:
        while self._attempts:
            await asyncio.wait(self._attempts)

    async def use_bench(self, action: Callable[[SimulatedBoard], T]) -> T | None:
        """Change the simulated board, on the bus thread. It gives None with no simulator."""

        def with_bench(opened: OpenChip) -> T | None:
            if opened.simulator is None:
                return None
            with opened.simulator.changing() as simulated:
                return action(simulated)

        return await self._run(with_bench) if self.is_simulated else None

    def _fit_board(self) -> None:
        """Give the board in view to the connection, and to the simulator."""
        board = self._editor.board
        if self.connection:
            self.connection.described_board = board
        if self.is_simulated and dict(board) != self._fitted:
            self._fitted = board
            self._tasks.spawn(self.use_bench(lambda simulated: simulated.fit(board)))

    async def read_all(self) -> None:
        opened = self.open_chip
        sample, observation = await self._run(lambda opened: opened.poll(everything=True))
        self._take(opened, sample, observation)
        if sample.error:
            raise sample.error

    async def _poll_while_open(self, opened: OpenChip) -> None:
        loop = asyncio.get_running_loop()
        due = loop.time()
        while self.open_chip is opened and self._thread:
            if not self._actions:
                self._take(opened, *await asyncio.wrap_future(self._thread.submit(opened.poll)))
            # Timed from when it was due, so that the rate does not sag by each poll's own length.
            interval = _RETRY_INTERVAL if self.history.error else self.poll_interval
            due = max(due + interval, loop.time() + 0.001)
            await asyncio.sleep(due - loop.time())

    def _take(self, opened: OpenChip | None, sample: Sample, observation: Observation | None) -> None:
        if opened is not self._history_of:  # a late poll of the last board
            return
        events = self.history.add(sample)  # even while closing: the sample may hold consumed faults
        if self.open_chip is opened:
            self.observation = observation
            measured = []
            if observation and self.trace_is_of_bench:
                measured = [observation.output_voltage, sum(observation.string_currents)]
            self.trace.add_live(sample, events, measured)
            self.last_setup = self._editor.chip_setup
            self._editor.refresh(sample.words, stale=sample.error is not None, contact=sample.contact)
            self.sampled.emit(sample, events)
