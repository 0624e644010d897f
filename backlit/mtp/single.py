"""One board on the bench: what was read of its MTP, and the verdict on it, for as long as it is the same board.

The front end passes on every poll to `observe`, runs the steps on the connection's thread, and shows `plan` and
`result`. A step raises nothing for the bus or the chip, since trouble is a verdict too.
"""

import contextlib
from collections.abc import Collection, Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from backlit.bus.connection import Connection
from backlit.bus.power import PowerCommands
from backlit.health.monitor import Sample
from backlit.mtp.plan import Plan, make_plan
from backlit.mtp.presence import Presence
from backlit.mtp.program import Progress, plan_attempt, program
from backlit.mtp.proof import prove
from backlit.mtp.result import Attempt, MtpResult, can_be_proved
from backlit.mtp.verify import verify_attempt
from backlit.profiles.profile import Profile
from backlit.profiles.sources import open_settings
from devices.description.model import Chip
from devices.design.concern import Concern
from support.errors import BacklitError


class ImageSource(NamedTuple):
    profile: Profile | None = None
    """None stands for the live registers."""
    name: str = ""
    path: Path | None = None
    """The file that the profile is read from."""

    def reread(self, chip: Chip) -> "ImageSource":
        """A verdict names the file, so it must be about what the file holds now."""
        return self._replace(profile=open_settings(self.path, chip)) if self.path else self


class SingleBoard:
    def __init__(self, chip: Chip) -> None:
        self.target = ImageSource()
        self.serial = ""
        """That of the board in place. It goes with the board."""
        self.plan: Plan | None = None
        self.result: MtpResult | None = None
        self.result_serial = ""
        self.was_withdrawn = False
        """Whether what was read has been dropped because the board may have changed."""
        self._presence = Presence(chip)

    def forget(self) -> None:
        self.plan = self.result = None

    def observe(self, sample: Sample, contact: int) -> bool:
        """Returns whether anything was withdrawn."""
        presence = self._presence
        presence.observe(sample, contact)
        is_next_board_in = presence.has_left and presence.is_seated
        if not presence.is_in_doubt:
            return False
        return self._withdraw(keep_failed_result=not is_next_board_in)

    def lose_contact(self, keep_failed_result: bool) -> None:
        self._presence.lose()
        self._withdraw(keep_failed_result)

    def _withdraw(self, keep_failed_result: bool) -> bool:
        """What was read is of a board that may have gone. What to do after a failure stays until the next is in."""
        remaining = None
        if self.result and not self.result.passed:
            is_open_question = self.result.outcome == "unknown"  # the board that comes back may be this very one
            remaining = self.result if keep_failed_result or is_open_question else None
        if self.plan is None and not self.serial and self.result is remaining:
            return False
        self.plan = None
        self.serial = ""
        self.result = remaining
        self.was_withdrawn = True
        return True

    @contextlib.contextmanager
    def _step(self, connection: Connection) -> Iterator[None]:
        self.result = None
        self.result_serial = self.serial
        self.was_withdrawn = False
        try:
            yield
        except BacklitError as error:
            self.abort(error)
        finally:
            self._presence.mark(connection.contact, self.plan.live if self.plan else None)

    def abort(self, error: BacklitError) -> MtpResult:
        self.plan = None
        self.result = MtpResult("aborted", str(error))
        return self.result

    def read(self, connection: Connection) -> None:
        """Only to look, so trouble is not logged."""
        with self._step(connection):
            self.plan = make_plan(connection, self.target.profile, self.target.name)

    def prepare(self, connection: Connection) -> None:
        """Make the plan that the user is to confirm."""
        with self._step(connection):
            self.plan = plan_attempt(connection, self.target.profile, self.serial, self.target.name)

    def program(self, connection: Connection, plan: Plan, accepted: Collection[Concern], progress: Progress) -> None:
        """Carry out the prepared plan. Only risks that were accepted as they stand now count."""
        with self._step(connection):
            result = program(
                connection, plan, accept_risks=plan.is_covered_by(accepted), serial=self.serial, progress=progress
            )
            self.result = result
            if result.backup and can_be_proved(result):  # it was just read back
                name = plan.image or "the image just programmed"
                self.plan = replace(plan, stored=plan.target, live=plan.target, image=name, checksum_fault=False)
            elif result.outcome in ("failed", "unknown", "aborted"):
                self.plan = None  # what it says of the chip no longer holds

    def verify(self, connection: Connection) -> None:
        attempt = Attempt(connection, self.serial)
        with self._step(connection):
            self.result = verify_attempt(attempt, self.target.profile, self.target.name)
            self.plan = attempt.plan

    def prove(
        self, connection: Connection, plan: Plan, before: MtpResult, commands: PowerCommands | None = None
    ) -> None:
        """Prove the result `before`. With neither commands nor an EN pin, the user has just power-cycled the board."""
        with self._step(connection):
            self.result = prove(connection, plan, before, self.serial, commands)
            self.plan = replace(plan, live=plan.target) if can_be_proved(self.result) or self.result.passed else None
