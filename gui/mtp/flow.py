"""The steps of programming one board, apart from how they are shown."""

import asyncio
import contextlib
from collections.abc import AsyncIterator, Awaitable, Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple, TypeVar

from PySide6.QtCore import QObject, Signal

from backlit.bus.connection import Connection
from backlit.health.monitor import Sample
from backlit.mtp import program as procedure
from backlit.mtp.plan import Plan, make_plan
from backlit.mtp.presence import Presence
from backlit.mtp.result import MtpResult, can_be_proved
from backlit.mtp.verify import prove, verify
from backlit.profiles.profile import Profile
from gui.state.desk import Desk
from support.errors import BacklitError

T = TypeVar("T")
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


class Target(NamedTuple):
    profile: Profile | None = None
    """None stands for the live registers."""
    name: str = ""


class MtpFlow(QObject):
    changed = Signal()

    def __init__(self, desk: Desk, parent: QObject) -> None:
        super().__init__(parent)
        self._session = desk.session
        self.target = Target()
        self.serial = ""
        """That of the board in place. It goes with the board."""
        self.result_serial = ""
        self.is_busy = False
        self.was_withdrawn = False
        self._presence, self._contact = Presence(desk.editor.chip), 0
        self.reset()
        self._session.sampled.connect(self._observe)
        self._session.changed.connect(self._follow_session)

    def reset(self) -> None:
        self.plan: Plan | None = None
        self.result: MtpResult | None = None
        self.done: list[str] = []
        self.step = ""
        self.changed.emit()

    def _observe(self, sample: Sample) -> None:
        connection, presence = self._session.connection, self._presence
        if connection is None or self.is_busy:
            return
        presence.observe(sample, connection.contact)
        if presence.is_in_doubt:
            self._withdraw(keep_trouble=not (presence.has_left and presence.is_seated))

    def _follow_session(self) -> None:
        self._presence.lose()
        if not self.is_busy:
            self._withdraw(keep_trouble=self._session.board is None)

    def _withdraw(self, keep_trouble: bool) -> None:
        """What was read is of a board that may have gone. What to do after a failure stays until the next is in."""
        result = self.result
        stays = keep_trouble and result is not None and not result.passed
        if self.plan or self.serial or (result and not stays):
            self.plan, self.serial, self.was_withdrawn = None, "", True
            if stays:
                self.changed.emit()
            else:
                self.reset()

    def _enter(self, step: str) -> None:
        if self.step:
            self.done.append(self.step)
        self.step = step
        self.changed.emit()

    def _noting_contact(self, action: Callable[[Connection], T]) -> Callable[[Connection], T]:
        def noting_contact(connection: Connection) -> T:
            try:
                return action(connection)
            finally:
                self._contact = connection.contact  # here, since a poll may come before the window hears of it

        return noting_contact

    async def _judge(self, action: Callable[[Connection], MtpResult]) -> MtpResult:
        self.result = await self._session.attempt_mtp(self.serial, self._noting_contact(action))
        return self.result

    @contextlib.asynccontextmanager
    async def _attempt(self, *, afresh: bool = True) -> AsyncIterator[None]:
        self.is_busy, self.step, self.result, self.was_withdrawn = True, "", None, False
        self.done = [] if afresh else self.done
        board = self._session.board
        try:
            yield
        except BacklitError as error:
            self.plan, self.result = None, MtpResult("aborted", str(error))
            self._session.note_result(self.serial, self.result)
        finally:
            self.is_busy = False
            self._presence.mark(self._contact, self.plan.live if self.plan else None)
            self.result_serial = self.serial
            if self.result is None or self.result.passed:
                self._enter("")
            if self._session.board is not board:
                self._withdraw(keep_trouble=True)
            self.changed.emit()

    async def _make_plan(self, *, log: bool) -> Plan:
        self._enter("check")
        (profile, name), serial = self.target, self.serial

        def make(connection: Connection) -> Plan:
            if log:
                return procedure.plan_attempt(connection, profile, serial, name)
            return make_plan(connection, profile, name)

        self.plan = None
        self.plan = await self._session.use(self._noting_contact(make))
        self._enter("plan")
        return self.plan

    async def read(self) -> None:
        async with self._attempt():
            await self._make_plan(log=False)

    async def program(self, confirm: Callable[[Plan], Awaitable[bool]], accepted_risks: tuple[str, ...]) -> None:
        """The plan is made afresh, and only risks that were ticked as they stand now count as accepted."""
        async with self._attempt():
            plan = await self._make_plan(log=True)
            accepted = set(plan.risks_to_accept) <= set(accepted_risks)
            if plan.is_needed and accepted:
                self._enter("confirm")
                if not await confirm(plan):
                    self.step = ""
                    return
            await self._carry_out(plan, accepted)

    async def _carry_out(self, plan: Plan, accept_risks: bool) -> None:
        loop = asyncio.get_running_loop()

        def report(step: str) -> None:  # on the connection's thread
            loop.call_soon_threadsafe(self._enter, step)

        result = await self._judge(
            partial(procedure.program, plan=plan, accept_risks=accept_risks, serial=self.serial, progress=report)
        )
        if result.backup and can_be_proved(result):  # it was just read back
            name = plan.image or "the image just programmed"
            self.plan = replace(plan, stored=plan.target, live=plan.target, image=name, checksum_fault=False)
        elif result.outcome in ("failed", "unknown", "aborted"):
            self.plan = None  # what it says of the chip no longer holds
        if result.backup:  # programming wrote the live registers
            with contextlib.suppress(BacklitError):
                await self._session.read_all()

    async def verify(self) -> None:
        profile, name = self.target
        async with self._attempt():
            await self._make_plan(log=True)
            self._enter("verify")
            await self._judge(partial(verify, profile=profile, serial=self.serial, name=name))

    async def prove(self, ask_for_power_cycle: Callable[[], Awaitable[bool]]) -> None:
        plan, before, connection = self.plan, self.result, self._session.connection
        if plan is None or before is None or connection is None:
            return
        if not connection.transport.controls_enable and not await ask_for_power_cycle():
            return
        async with self._attempt(afresh=False):
            self._enter("proof")
            result = await self._judge(lambda connection: prove(connection, plan, before, self.serial, lambda: None))
            self.plan = replace(plan, live=plan.target) if result.passed else None
