"""The doctor's report, on the installation or on the link to a chip."""

from collections.abc import Awaitable, Callable

from PySide6.QtWidgets import QApplication, QDialog, QPlainTextEdit, QWidget

from backlit.bus.addresses import parse_address
from backlit.system.checks import SystemCheck, as_text
from backlit.system.doctor import run_checks, versions
from backlit.system.link_check import check_bus, check_connection
from gui.state.workspace import Workspace
from gui.theme import mono_font
from gui.widgets.basic import STRETCH, button, column, label, named, restyle, row
from gui.widgets.dialogs import until_closed
from support.errors import BacklitError


class DoctorDialog(QDialog):
    def __init__(self, parent: QWidget, workspace: Workspace, bus: str, address: str) -> None:
        """`bus` and `address` are checked if nothing is connected."""
        super().__init__(parent)
        self.setWindowTitle("Doctor")
        self._workspace = workspace
        self._bus = bus
        self._address = address
        self._summary = named(label(wrap=True), "Doctor's summary")
        self._report = named(QPlainTextEdit(), "Doctor's report")
        self._report.setReadOnly(True)
        self._report.setFont(mono_font())
        self._starters = [
            button("Check the installation", lambda: self._start(self._installation)),
            button("Check the link", lambda: self._start(self._link), "Some hundreds of reads; nothing is written"),
        ]
        copy = button("Copy", lambda: QApplication.clipboard().setText(self._report.toPlainText()))
        close = button("Close", self.accept)
        close.setDefault(True)
        self.setLayout(column(self._summary, self._report, row(*self._starters, STRETCH, copy, close), margin=12))
        self.resize(900, 480)

    async def run(self, checks_link: bool) -> None:
        self._start(self._link if checks_link else self._installation)
        try:
            await until_closed(self)
        finally:
            self._task.cancel()

    def _start(self, examine: Callable[[], Awaitable[tuple[list[SystemCheck], str]]]) -> None:
        async def work() -> None:
            try:
                checks, summary = await examine()
            except BacklitError as error:
                self._show(str(error), is_problem=True)
            else:
                self._report.setPlainText(as_text(checks))
                self._show(summary, is_problem=not all(check.ok for check in checks))

        self._report.clear()
        self._show("Checking…", is_busy=True)
        self._task = self._workspace.tasks.spawn(work())

    def _show(self, summary: str, is_problem: bool = False, is_busy: bool = False) -> None:
        self._summary.setText(summary)
        restyle(self._summary, "kind", "problem" if is_problem else "")
        for starter in self._starters:
            starter.setEnabled(not is_busy)

    async def _installation(self) -> tuple[list[SystemCheck], str]:
        checks = await self._workspace.tasks.in_background(run_checks)
        problems = [check.name for check in checks if not check.ok]
        return checks, f"To be mended: {', '.join(problems)}." if problems else "The installation shows no problem."

    async def _link(self) -> tuple[list[SystemCheck], str]:
        workspace = self._workspace
        chip = self._workspace.editor.chip
        if workspace.session.open_chip:
            report = await workspace.session.use(check_connection)
        else:
            address = parse_address(self._address)
            report = await workspace.tasks.in_background(lambda: check_bus(chip, self._bus, address))
        *_, verdict = report.checks
        return [*versions(), *report.checks], verdict.detail
