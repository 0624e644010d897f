"""Carry the writes that the editor asks for to the chip, one request at a time."""

from collections.abc import Callable

from backlit.bus.connection import WriteInterrupted
from backlit.editing.editor import Editor
from gui.state.notice import Notice
from gui.state.session import Session
from gui.state.tasks import Tasks
from support.errors import BacklitError


class Writer:
    def __init__(self, editor: Editor, session: Session, tasks: Tasks, tell: Callable[[Notice], object]) -> None:
        self._editor, self._session, self._tasks, self._tell = editor, session, tasks, tell
        self._is_writing = False
        self._insisted: dict[str, int] = {}

    def start(self) -> None:
        if not self._is_writing:
            self._is_writing = True
            self._tasks.spawn(self._drain())

    async def _drain(self) -> None:
        try:
            while self._editor.has_writes:
                objections, codes = self._editor.objections(), self._editor.take_writes()
                insisted, self._insisted = self._insisted, {}
                force = codes.items() <= insisted.items()
                if objections and not force:
                    self._hold_back(codes, " ".join(objections))
                else:
                    await self._write(codes, force)
        finally:
            self._is_writing = False

    async def _write(self, codes: dict[str, int], force: bool) -> None:
        editor, board = self._editor, self._session.board
        try:
            words = await self._session.use(lambda connection: connection.set(codes, force=force, only_changes=True))
        except BacklitError as error:
            if self._session.board is not board:
                self._tell(Notice(f"The write failed. {error}", "error"))
                return
            done = error.written if isinstance(error, WriteInterrupted) else []
            editor.failed([name for name in codes if name not in done], str(error))
            self._tell(Notice(f"The write failed. {error}", "error", holds=lambda: not self._has_arrived(codes)))
        else:
            if self._session.board is board:
                editor.wrote(words)

    def _has_arrived(self, codes: dict[str, int]) -> bool:
        return not self._editor.stale and codes.items() <= self._editor.on_chip.items()

    def _hold_back(self, codes: dict[str, int], reasons: str) -> None:
        editor, board = self._editor, self._session.board
        codes = {name: code for name, code in codes.items() if code != editor.on_chip[name]}

        def is_held_back() -> bool:
            return self._session.board is board and codes.items() <= editor.pending.items()

        def insist() -> None:
            self._insisted = codes
            editor.write_pending(codes)

        editor.failed(codes, f"Held back. {reasons}")
        self._tell(Notice(f"Nothing was written. {reasons}", "warning", ("Write anyway", insist), holds=is_held_back))
