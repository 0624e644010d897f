"""The writes that the user has asked for in the editor."""

from collections.abc import Iterable, Sequence

from backlit.bus.changes import Request
from backlit.editing.last_read import LastRead
from devices.description.model import Codes
from devices.design.concern import Concern
from devices.physics.board import Board


class Writes:
    def __init__(self) -> None:
        self.asked: dict[str, int] = {}
        """Not yet taken. A newer value replaces an older, so a dragged slider never builds a backlog."""
        self.on_the_bus: dict[str, int] = {}
        self.failures: dict[str, str] = {}
        """For each setting whose write failed, the cause."""
        self.is_whole_profile = False
        """Whether `asked` brings the chip to the whole profile, rather than making an edit."""
        self.accepted: Sequence[Concern] = ()
        """The concerns that the user has seen, and wants to write in spite of."""
        self.by_undo: set[str] = set()
        """Those of `asked` whose values nobody typed, and which suit only the chip that was edited."""

    def is_sending(self, name: str) -> bool:
        return name in self.asked or name in self.on_the_bus

    def ask(self, codes: Codes) -> None:
        self.withdraw(codes)
        self.asked |= codes

    def withdraw(self, names: Iterable[str]) -> None:
        for name in list(names):
            self.asked.pop(name, None)
            self.failures.pop(name, None)
            self.by_undo.discard(name)
        if not self.asked:  # what was accepted must not pass to a later edit
            self.is_whole_profile = False
            self.accepted = ()

    def take(self, last_read: LastRead) -> Request:
        # Any board, even an empty one, has the request judged as a whole design.
        board = Board() if self.is_whole_profile else None
        request = Request(self.asked, only_changes=True, profile_board=board, accepted=self.accepted)
        if self.by_undo:
            request = request._replace(expected=last_read.settings, contact=last_read.contact)
        self.on_the_bus = self.asked
        self.asked = {}
        self.is_whole_profile = False
        self.accepted = ()
        self.by_undo = set()
        return request

    def finish(self, failed: Iterable[str], cause: str) -> None:
        """A failed write is never tried again unasked."""
        self.on_the_bus = {}
        self.failures |= {name: cause for name in failed if name not in self.asked}
