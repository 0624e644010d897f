"""One connection as the window sees it: the user's actions go to its thread, and its polls come back."""

import asyncio
import contextlib
import time
from collections import deque
from collections.abc import Callable
from functools import partial
from math import inf
from typing import TYPE_CHECKING, Any, TypeVar

from PySide6.QtCore import QObject, Signal

from backlit.bus.allow import NOTHING, Allow
from backlit.bus.connection import Connection
from backlit.editing.editor import Editor
from backlit.health.history import Event, History
from backlit.health.monitor import Sample
from backlit.health.readouts import readout_fields
from backlit.health.timeline.trace import Trace
from devices.physics.board import Board
from devices.physics.dimming_settings import pin_brightness
from gui.state.bus_thread import BusThread
from gui.state.open_chip import OpenChip, TransferQueue
from gui.state.signals import EditorSignals
from gui.state.tasks import Tasks
from support.clock import Clock
from support.errors import BacklitError, InputError
from transports.simulator.board import Observation, SimulatedBoard

if TYPE_CHECKING:
    from backlit.mtp.result import MtpResult
    from backlit.mtp.runfile import RunFile

T = TypeVar("T")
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
        self._trace_source: object = None
        self.trace_is_simulated = False
        self.trace_is_of_bench = False
        """Whether the trace holds the simulator's volts and amperes, since the chip reports neither."""
        self.last_setup = editor.chip_setup
        """What the chip worked with at the last poll, which outlasts the connection as the trace does."""
        self.last_document = editor.document
        """The profile that was open then."""
        self.since = 0.0
        """When the last connection was made."""
        self.observation: Observation | None = None
        self.transfers = TransferQueue(deque(maxlen=5000))
        self.mtp_results: deque[tuple[float, str, MtpResult]] = deque(maxlen=500)
        self.poll_interval = 0.05
        self.polls_answered = 0
        self.production_run: RunFile | None = None
        """While there is one, only its MTP attempts may write."""
        self.is_switching = False
        self.give_back: Callable[[], None] | None = None
        """While settings are borrowed, as by a sweep, this puts them back. Closing runs it."""
        self._thread: BusThread | None = None
        self._switch = asyncio.Lock()
        self._actions: dict[int, asyncio.Future[Any]] = {}
        """Those whose results have not been taken yet, by their numbers on the thread."""
        self._attempts: set[asyncio.Future[Any]] = set()
        """Closing the window waits for the MTP attempts."""
        self._fitted: Board | None = None
        """The circuit that the simulator was last given."""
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

    @property
    def has_polls_to_take(self) -> bool:
        """Whether the window has yet to see some polls, as after it was busy."""
        return bool(self._thread and self._thread.polls)

    def until_answered(self) -> Callable[[], bool]:
        """A test that holds until the chip next answers a poll, or is disconnected."""
        opened = self.open_chip
        answered = self.polls_answered
        return lambda: self.open_chip is opened and self.polls_answered == answered

    def _new_trace(self) -> Trace:
        return Trace(self._editor.chip, len(readout_fields(self._editor.chip)) or _BENCH_METERS)

    def _forget(self) -> None:
        self.history = History(self._editor.chip)
        self.trace = self._new_trace()
        self.trace_is_of_bench = False
        self.mtp_results.clear()
        self.transfers.items.clear()

    async def open(self, bus: str, address: int | None, allow: Allow = NOTHING) -> None:
        await self.close()
        async with self._switch:
            if self.open_chip:
                return
            self._set_switching(True)
            chip = self._editor.chip
            thread = BusThread()
            try:
                opening = partial(OpenChip, chip, bus, address, allow, self.clock, self.transfers, self.waiting.emit)
                opened = await asyncio.wrap_future(thread.submit(opening))
            except BaseException:
                thread.shut_down(wait=False)
                self._set_switching(False)
                raise
            self._thread = thread
            self.open_chip = opened
            self.history = History(chip)
            self.since = self.clock.now()
            self._carry_on_trace(opened, bus)
            self.bus = bus
            self._fitted = opened.simulated_board
            order = opened.connection.found_byte_order if opened.connection else None
            self._editor.attach(opened.first_words, opened.simulated_board, order)
            self._fit_board()
            self._set_switching(False)
            loop = asyncio.get_running_loop()
            thread.start_polling(
                opened,
                lambda: self.poll_interval,
                lambda error: loop.call_soon_threadsafe(self._after_poll, thread, error),
            )

    def _carry_on_trace(self, opened: OpenChip, bus: str) -> None:
        """The timeline outlives a reconnection to the same chip. The options of a bus may change meanwhile."""
        chip = opened.chip
        source = bus.partition("?")[0], opened.connection and opened.connection.link.address
        if self.trace.times and source == self._trace_source:
            text = "Connected to a new simulated board." if bus == "sim" else "Connected again."
            self.trace.events.append(Event(self.clock.now(), "bus", "note", text))
            return
        if self.trace_is_simulated != bool(opened.simulator):  # the demo's passes are nothing to a real board
            self.mtp_results.clear()
        self._trace_source = source
        self.trace = self._new_trace()
        self.trace_is_simulated = bool(opened.simulator)
        self.trace_is_of_bench = bool(opened.simulator and chip.spec.family and not readout_fields(chip))

    async def close(self) -> None:
        """Waits for the transfer in hand, and for all of an MTP write."""
        async with self._switch:
            opened = self.open_chip
            thread = self._thread
            if opened is None or thread is None:
                return
            thread.stop_polling()
            self._take_polls()
            self.trace.add_pause(Event(self.clock.now(), "disconnection", "note", "Disconnected."))
            self.open_chip = self._thread = None
            self._set_switching(True)
            try:
                await self._return_what_is_borrowed(thread)
                consumed = await asyncio.wrap_future(thread.submit(opened.close))
                self._keep_last_faults(thread, consumed)
                if self._actions:  # qasync may deliver their results after that of the close
                    await asyncio.wait(self._actions.values())
            finally:
                thread.shut_down()
                self.observation = None
                self._editor.attach(None, None)
                self._set_switching(False)

    async def _return_what_is_borrowed(self, thread: BusThread) -> None:
        if self.give_back:
            with contextlib.suppress(BacklitError):  # whoever borrowed them finds the connection gone, and says so
                await asyncio.wrap_future(thread.submit(self.give_back))

    def _keep_last_faults(self, thread: BusThread, consumed: list[str]) -> None:
        """The last reads may have cleared faults on the chip, which then exist nowhere else."""
        history = self.history
        while thread.polls:
            history.add(thread.polls.popleft().sample)
        if consumed:
            history.add(Sample(self.clock.now(), history.words, history.state, consumed=tuple(consumed)))

    def _set_switching(self, switching: bool) -> None:
        self.is_switching = switching
        self.changed.emit()

    def _connected_thread(self) -> BusThread:
        if self._thread is None:
            raise InputError("Nothing is connected.", "Connect first.")
        return self._thread

    async def _run(self, action: Callable[[OpenChip], T]) -> T:
        thread = self._connected_thread()
        assert self.open_chip
        running = asyncio.wrap_future(thread.submit(partial(action, self.open_chip)))
        number = thread.actions_given
        self._actions[number] = running
        try:
            return await running
        finally:
            self._take_polls()
            del self._actions[number]
            asyncio.get_running_loop().call_soon(self._take_polls)  # once the caller has dealt with the result

    async def use(self, action: Callable[[Connection], T]) -> T:
        """Run an action on the bus. No poll starts until it ends."""
        if self.production_run:
            raise InputError("A production run has the chip.", "Pause the run on the MTP page first.")
        return await self._use(action)

    async def _use(self, action: Callable[[Connection], T]) -> T:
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
            result = await self._use(action)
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
        sample = await self._run(partial(self._connected_thread().poll, everything=True))
        if sample.error:
            raise sample.error

    def _after_poll(self, thread: BusThread, error: BaseException | None) -> None:
        if thread is not self._thread:
            return
        self._take_polls()
        if error:  # with no polls, what is shown would pass for the present
            self._tasks.spawn(self._close_for(error))

    async def _close_for(self, error: BaseException) -> None:
        await self.close()
        raise error

    def _take_polls(self) -> None:
        """A poll that came after an action waits until that action's result has been taken."""
        polls = self._thread.polls if self._thread else deque()
        for _ in range(len(polls)):
            if not polls or polls[0].actions_before >= min(self._actions, default=inf):
                return
            _, sample, observation = polls.popleft()
            self._take(sample, observation)

    def _take(self, sample: Sample, observation: Observation | None) -> None:
        events = self.history.add(sample)
        self.polls_answered += sample.error is None
        self.observation = observation
        measured = []
        if observation and self.trace_is_of_bench:
            measured = [observation.output_voltage, sum(observation.string_currents)]
        self.trace.add_live(sample, events, measured)
        self.last_setup = self._editor.chip_setup
        self.last_document = self._editor.document
        self._editor.refresh(sample.words, stale=sample.error is not None, contact=sample.contact)
        self.sampled.emit(sample, events)
