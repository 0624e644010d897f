"""Run the steps of programming one board on the connection's thread, and keep track of how far they have got."""

import asyncio
import contextlib
from collections.abc import Awaitable, Callable, Collection, Iterator
from functools import partial

from PySide6.QtCore import QObject, Signal

from backlit.bus.connection import Connection
from backlit.bus.power import PowerCommands
from backlit.health.monitor import Sample
from backlit.mtp.plan import Plan
from backlit.mtp.result import MtpResult
from backlit.mtp.single import SingleBoard
from devices.design.concern import Concern
from gui.state.workspace import Workspace
from support.errors import BacklitError

STEPS = {
    "check": "Check the chip",
    "plan": "Plan the changes",
    "confirm": "Confirm",
    "backup": "Back up the stored contents",
    "write": "Write the live registers",
    "store": "Program, with the bus silent",
    "verify": "Read MTP back",
    "proof": "Power-cycle and compare",
}


class MtpFlow(QObject):
    changed = Signal()

    def __init__(self, workspace: Workspace, parent: QObject) -> None:
        super().__init__(parent)
        self._session = workspace.session
        self.procedure = SingleBoard(workspace.editor.chip)
        self.is_busy = False
        self.done: list[str] = []
        self.step = ""
        """The step in hand, a key of STEPS. Once the work has ended, it is the step that failed, if any."""
        self._session.sampled.connect(self._observe)
        self._session.changed.connect(self._follow_session)

    def reset(self) -> None:
        self.procedure.forget()
        self._show_what_is_left()

    def _show_what_is_left(self) -> None:
        if self.procedure.result is None:
            self.done = []
            self.step = ""
        self.changed.emit()

    def _observe(self, sample: Sample) -> None:
        # `contact` counts lost contacts, so a change may mean another board.
        if not self.is_busy and self.procedure.observe(sample, sample.contact):
            self._show_what_is_left()

    def _follow_session(self) -> None:
        if not self.is_busy:
            self.procedure.lose_contact(keep_failed_result=self._session.open_chip is None)
            self._show_what_is_left()

    def _enter(self, step: str) -> None:
        if self.step:
            self.done.append(self.step)
        self.step = step
        self.changed.emit()

    @contextlib.contextmanager
    def _working(self, first_step: str) -> Iterator[None]:
        connection = self._session.connection
        if first_step != "proof":
            self.done = []
        self.is_busy = True
        self.step = ""
        self._enter(first_step)
        try:
            yield
        finally:
            self.is_busy = False
            if self.procedure.result is None or self.procedure.result.passed:
                self._enter("")
            if self._session.connection is not connection:
                self.procedure.lose_contact(keep_failed_result=True)
                self._show_what_is_left()
            self.changed.emit()

    async def _run(self, step: Callable[[Connection], None]) -> MtpResult | None:
        def with_result(connection: Connection) -> MtpResult | None:
            step(connection)
            return self.procedure.result

        try:
            return await self._session.attempt_mtp(self.procedure.serial, with_result)
        except BacklitError as error:  # the connection has gone
            self._session.note_result(self.procedure.serial, self.procedure.abort(error))
            return None

    async def read(self) -> None:
        with self._working("check"):
            await self._run(self.procedure.read)
            if self.procedure.plan:
                self._enter("plan")

    async def program(self, confirm: Callable[[Plan], Awaitable[bool]], accepted: Collection[Concern]) -> None:
        loop = asyncio.get_running_loop()

        def report(step: str) -> None:  # on the connection's thread
            loop.call_soon_threadsafe(self._enter, step)

        with self._working("check"):
            await self._run(self.procedure.prepare)
            plan = self.procedure.plan
            if plan is None:
                return
            self._enter("plan")
            # With a risk that is not accepted, nothing is asked, and `program` records the refusal.
            if plan.is_needed and plan.is_covered_by(accepted):
                self._enter("confirm")
                if not await confirm(plan):
                    self.step = ""
                    return
            result = await self._run(partial(self.procedure.program, plan=plan, accepted=accepted, progress=report))
            if result and result.backup:  # programming wrote the live registers
                with contextlib.suppress(BacklitError):
                    await self._session.read_all()

    async def verify(self) -> None:
        with self._working("check"):
            await self._run(self.procedure.verify)
            if self.procedure.plan:
                self._enter("plan")
                self._enter("verify")

    async def prove(self, commands: PowerCommands | None, confirm: Callable[[], Awaitable[bool]]) -> None:
        plan = self.procedure.plan
        before = self.procedure.result
        connection = self._session.connection
        if plan is None or before is None or connection is None:
            return
        if not connection.transport.controls_enable and not await confirm():
            return
        with self._working("proof"):
            await self._run(partial(self.procedure.prove, plan=plan, before=before, commands=commands))
