"""Carry the writes that the editor asks for to the gate, one request at a time, and tell what came of them.

The gate is the check in `Connection.write`, which raises Refused for a risky write.
"""

from collections.abc import Callable

from backlit.bus.changes import Request
from backlit.bus.judgement import Refused
from backlit.editing.editor import Editor
from devices.description.model import Codes
from gui.state.notice import Action, Notice
from gui.state.session import Session
from gui.state.tasks import Tasks
from support.errors import BacklitError, BusError


class Writer:
    def __init__(self, editor: Editor, session: Session, tasks: Tasks, tell: Callable[[Notice], object]) -> None:
        self._editor = editor
        self._session = session
        self._tasks = tasks
        self._tell = tell
        self._is_writing = False

    def start(self) -> None:
        if not self._is_writing:
            self._is_writing = True
            self._tasks.spawn(self._drain())

    async def _drain(self) -> None:
        try:
            while self._editor.has_writes:
                await self._write(self._editor.take_request())
        finally:
            self._is_writing = False

    async def _write(self, request: Request) -> None:
        editor = self._editor
        opened = self._session.open_chip
        codes = request.codes
        try:
            receipt = await self._session.use(lambda connection: connection.write(request))
        except BacklitError as error:
            # If the connection has changed meanwhile, the editor no longer knows this request.
            if self._session.open_chip is not opened:
                self._tell(Notice(f"The write failed. {error}", "error"))
                return
            editor.failed(error)
            if isinstance(error, Refused):
                self._offer_to_insist(codes, error)
            else:
                self._tell_failure(codes, error)
            return
        if self._session.open_chip is not opened:
            return
        editor.wrote(receipt.words)
        if warnings := [finding.text for finding in receipt.findings if finding.severity != "note"]:
            self._tell(Notice(" ".join(["Written.", *warnings]), "warning", holds=lambda: self._is_on_chip(codes)))

    def _tell_failure(self, codes: Codes, error: BacklitError) -> None:
        editor = self._editor
        is_silent = self._session.until_answered()

        def is_failed() -> bool:
            return any(name in editor.failures for name in codes)

        def still_pending() -> Notice | None:
            text = f"The write failed, and the chip answers again. Still pending: {', '.join(codes)}."
            again = Action("Write it", lambda: editor.write_pending(codes), writes=True)
            return Notice(text, "warning", again, holds=is_failed) if is_failed() else None

        text = f"The write failed. {error}"
        if isinstance(error, BusError):
            self._tell(Notice(text, "error", holds=is_silent, successor=still_pending))
        else:
            self._tell(Notice(text, "error", holds=lambda: editor.online and not self._is_on_chip(codes)))

    def _is_on_chip(self, codes: Codes) -> bool:
        return not self._editor.stale and codes.items() <= self._editor.on_chip.items()

    def _offer_to_insist(self, asked: Codes, refusal: Refused) -> None:
        editor = self._editor
        opened = self._session.open_chip
        codes = {name: code for name, code in asked.items() if code != editor.on_chip[name]}

        def is_held_back() -> bool:
            return self._session.open_chip is opened and codes.items() <= editor.pending.items()

        action = Action("Write anyway", lambda: editor.write_pending(codes, accepted=refusal.concerns), writes=True)
        self._tell(Notice(f"Nothing was written. {refusal.cause}", "warning", action, holds=is_held_back))
