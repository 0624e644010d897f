"""The steps of the MTP page, apart from how they are shown."""

import asyncio
import contextlib
from collections.abc import AsyncIterator, Awaitable, Callable
from functools import partial

from PySide6.QtCore import QObject, Signal

from backlit.bus.connection import Connection
from backlit.mtp import program as procedure
from backlit.mtp.plan import Plan, make_plan
from backlit.mtp.result import MtpResult, can_be_proved
from backlit.mtp.verify import check_power_on, verify
from backlit.profiles.profile import Profile
from gui.state.desk import Desk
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

    def __init__(self, desk: Desk) -> None:
        super().__init__()
        self._desk, self._session = desk, desk.session
        self.target: Profile | None = None
        """None stands for the live registers."""
        self.serial = ""
        self.is_busy = False
        self.reset()

    def reset(self) -> None:
        self.plan: Plan | None = None
        self.result: MtpResult | None = None
        self.done: list[str] = []
        self.step = ""
        self.batch: Profile | None = None
        """The whole image that the user confirmed, which every further board of the batch gets."""
        self._batch_risks: tuple[str, ...] = ()
        self.changed.emit()

    def _enter(self, step: str) -> None:
        self.done += [self.step] if self.step else []
        self.step = step
        self.changed.emit()

    @contextlib.asynccontextmanager
    async def _attempt(self, *, afresh: bool = True) -> AsyncIterator[None]:
        self.is_busy, self.step, self.result = True, "", None
        self.done = [] if afresh else self.done
        try:
            yield
        except BacklitError as error:
            self.result = MtpResult("aborted", str(error))
        finally:
            self.is_busy = False
            if self.result is None or self.result.passed:
                self._enter("")
            if self.result:
                self._session.mtp_results.append((self._session.clock.now(), self.serial, self.result))
            self.changed.emit()

    async def _make_plan(self, target: Profile | None, *, log: bool) -> Plan:
        self._enter("check")
        board, serial = self._desk.editor.fitted_board, self.serial

        def make(connection: Connection) -> Plan:
            return (
                procedure.plan_attempt(connection, target, serial, board)
                if log
                else make_plan(connection, target, board)
            )

        self.plan = None
        self.plan = await self._session.use(make)
        if self.batch and self.batch.fields != self.plan.target:
            self.batch = None
        self._enter("plan")
        return self.plan

    async def read(self) -> None:
        async with self._attempt():
            await self._make_plan(self.target, log=False)

    async def program(self, confirm: Callable[[Plan], Awaitable[bool]], accepted_risks: tuple[str, ...]) -> None:
        """The plan is made afresh, and only risks that were ticked as they stand now count as accepted."""
        async with self._attempt():
            plan = await self._make_plan(self.target, log=True)
            accepted = set(plan.risks) <= set(accepted_risks)
            if plan.is_needed and accepted:
                self._enter("confirm")
                if not await confirm(plan):
                    self.step = ""
                    return
            await self._carry_out(plan, accepted)
            if self.result and self.result.passed and plan.is_needed:  # only an image that was confirmed
                self._batch_risks = plan.risks
                self.batch = Profile(
                    plan.chip, plan.target, self.target.board if self.target else self._desk.editor.fitted_board
                )

    async def next_board(self) -> None:
        async with self._attempt():
            plan = await self._make_plan(self.batch, log=True)
            self._enter("confirm")
            await self._carry_out(plan, accept_risks=set(plan.risks) <= set(self._batch_risks))

    async def _carry_out(self, plan: Plan, accept_risks: bool) -> None:
        loop = asyncio.get_running_loop()

        def report(step: str) -> None:  # on the connection's thread
            loop.call_soon_threadsafe(self._enter, step)

        self.result = await self._session.use(
            partial(procedure.program, plan=plan, accept_risks=accept_risks, serial=self.serial, progress=report)
        )
        if self.result.outcome == "programmed":  # it was just read back
            self.plan = Plan(plan.chip, plan.target, plan.target, plan.target, plan.risks, False, "the image")
        elif self.result.outcome in ("failed", "unknown") and not can_be_proved(self.result):
            self.plan = None  # what it says of MTP no longer holds
        if self.result.backup:
            await self._follow_chip()

    async def _follow_chip(self) -> None:
        """Programming wrote the live registers, and with them any pending edit that was in the target."""
        with contextlib.suppress(BacklitError):
            await self._session.read_all()

    async def verify(self) -> None:
        async with self._attempt():
            await self._make_plan(self.target, log=True)
            self._enter("verify")
            self.result = await self._session.use(partial(verify, profile=self.target, serial=self.serial))

    async def prove(self, ask_for_power_cycle: Callable[[], Awaitable[bool]]) -> None:
        plan, before, connection = self.plan, self.result, self._session.connection
        if plan is None or connection is None:
            return
        if not connection.transport.controls_enable and not await ask_for_power_cycle():
            return
        async with self._attempt(afresh=False):
            self._enter("proof")
            if connection.transport.controls_enable:
                await self._session.use(Connection.power_cycle)
            result = await self._session.use(partial(check_power_on, plan=plan, serial=self.serial))
            self.result = MtpResult(
                result.outcome, result.message, result.mismatches, before.backup if before else None
            )
