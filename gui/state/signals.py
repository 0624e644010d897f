"""Qt's view of the editor: it tells what kind of thing has changed."""

from PySide6.QtCore import QObject, Signal

from backlit.editing.editor import Editor


class EditorSignals(QObject):
    chip_leaving = Signal()
    """Whatever was built for the last chip must go now."""
    chip_changed = Signal()
    loaded = Signal()
    """Another profile took the place of the last."""
    board_changed = Signal()
    """A board value, the profile or the connection changed. Each can alter which board values are trusted."""
    values_changed = Signal()
    """Anything changed, a live read-out included."""
    setup_changed = Signal()
    """A setting, the board or the brightness table changed; live read-outs do not count."""
    write_requested = Signal()
    """The editor has writes that wait to be sent."""

    def __init__(self, editor: Editor) -> None:
        super().__init__()
        self._editor = editor
        self._document = editor.document
        self._board = self._board_state()
        self._setup = self._setup_state()
        editor.on_change = self._announce

    def _board_state(self) -> object:
        """The editor replaces these values and never changes them in place, so an earlier state can be compared."""
        editor = self._editor
        return editor.document, editor.board, editor.unconfirmed_parts, editor.online

    def _setup_state(self) -> object:
        editor = self._editor
        strap_codes = [editor.setup.codes.get(strap.field) for strap in editor.chip.spec.straps.values()]
        return self._board_state(), editor.settings, strap_codes, editor.document.light

    def _announce(self) -> None:
        editor = self._editor
        old_document = self._document
        old_board = self._board
        old_setup = self._setup
        # A slot may edit in its turn, and so call this again.
        self._document = editor.document
        self._board = self._board_state()
        self._setup = self._setup_state()
        if editor.chip is not old_document.chip:
            self.chip_leaving.emit()
            self.chip_changed.emit()
        if editor.document is not old_document:
            self.loaded.emit()
        if self._board != old_board:
            self.board_changed.emit()
        self.values_changed.emit()
        if self._setup != old_setup:
            self.setup_changed.emit()
        if editor.has_writes:
            self.write_requested.emit()
