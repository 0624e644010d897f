"""What the start page offers, and where each choice leads."""

import re
from collections.abc import Callable, Coroutine, Sequence
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from devices.description.catalog import DEMO_CHIP, all_chips, load_chip
from devices.description.model import Chip
from gui.frame.connection_bar import ConnectionBar, chip_key
from gui.frame.documents import Documents
from gui.frame.pages import Pages, pages_of
from gui.frame.welcome import Choice, Group
from gui.state.notice import Action
from gui.state.unsaved_work import PASTED_SUFFIX, left_over
from gui.state.workspace import Workspace
from support.errors import InputError
from support.textfiles import read_text

if TYPE_CHECKING:
    from backlit.mtp.runfile import RunFile

Task = Callable[..., Coroutine[Any, Any, object]]
_MOST_TO_CARRY_ON = 4
_NO_ADAPTERS = "No adapter was found. Plug in an FT232H, FT2232H, FT4232H or MCP2221A; on Linux, /dev/i2c works too."


class Start:
    def __init__(
        self, workspace: Workspace, documents: Documents, bar: ConnectionBar, pages: Pages, demo: Task
    ) -> None:
        self._workspace = workspace
        self._documents = documents
        self._bar = bar
        self._pages = pages
        self._demo = demo
        self._unfinished: list[Choice] = []
        self._is_at_tasks = False
        pages.welcome_shown.connect(self._begin)

    def _choice(self, title: str, remark: str, task: Task, *arguments: object) -> Choice:
        return Choice(title, remark, lambda: self._workspace.tasks.spawn(task(*arguments)))

    def _show(self, groups: Sequence[Group], back: Callable[[], object] | None = None) -> None:
        self._is_at_tasks = back is None
        self._pages.welcome.show_step(groups, back)

    def _begin(self) -> None:
        self._unfinished = []  # what was found before may have been finished since
        self._show_tasks()
        self._workspace.tasks.spawn(self.look_around())

    def _show_tasks(self) -> None:
        tasks = [
            self._choice(
                "Connect to a board", "Through a USB adapter, Linux I2C or its shell", self._ask_chip, self._ask_bus
            ),
            self._choice("Start the demo", "A simulated board, which needs no hardware", self._demo),
            self._choice(
                "Explain a dump", "Register values, a log or an analyser's capture", self._ask_chip, self._decode
            ),
            self._choice("Design a board", "From a panel and a supply to a chip and its parts", self._design),
            self._choice("Open a file", "A profile, a dump or a recording", self._documents.open),
        ]
        recent = map(Path, self._workspace.preferences.recent[: max(0, _MOST_TO_CARRY_ON - len(self._unfinished))])
        earlier = [self._choice(path.name, str(path.parent), self._documents.open, path) for path in recent]
        groups = [Group("What do you want to do?", tasks), Group("Carry on", [*self._unfinished, *earlier])]
        self._show([group for group in groups if group.choices])

    async def look_around(self) -> None:
        """Find the user's descriptors, unfinished work and the adapters, which is too slow before the window shows."""
        workspace = self._workspace
        chips, _ = await workspace.tasks.in_background(all_chips)
        self._bar.add_chips(chips)
        runs = await workspace.tasks.in_background(partial(_open_runs, chips))
        self._unfinished = [*(self._run_choice(chip, run) for chip, run in runs), *map(self._work_choice, left_over())]
        if self._unfinished and self._pages.is_on_welcome and self._is_at_tasks:
            self._show_tasks()
        elif self._unfinished and not (self._pages.is_on_welcome or workspace.session.production_run):
            titles = "; ".join(choice.title for choice in self._unfinished)
            workspace.notify(
                f"Left from an earlier start: {titles}.",
                action=Action("Carry on…", self._pages.show_welcome),
                holds=lambda: workspace.session.production_run is None,
            )
        workspace.tell_unfinished_attempts()
        await self._bar.find_buses()

    def _run_choice(self, chip: Chip, run: "RunFile") -> Choice:
        remark = f"{chip.name} on {run.bus}, started {run.started[:16].replace('T', ' ')}"
        return self._choice(f"The production run of {run.name}", remark, self._resume_run, chip, run)

    def _work_choice(self, path: Path) -> Choice:
        remark = f"Last kept on {datetime.fromtimestamp(path.stat().st_mtime):%d %b at %H:%M}"
        chip = _chip_id_of(path).upper()
        if path.suffix == PASTED_SUFFIX:
            return self._choice(f"A pasted dump ({chip})", remark, self._recover_dump, path)
        return self._choice(f"Unsaved work ({chip})", remark, self._documents.recover, path)

    async def _take_chip(self, chip: Chip) -> bool:
        """False if the user keeps an unsaved profile of another chip."""
        return chip_key(chip) == chip_key(self._workspace.editor.chip) or await self._documents.start_over(chip)

    async def _ask_chip(self, then: Task) -> None:
        async def go_on(chip: Chip) -> None:
            if await self._take_chip(chip):
                await then()

        chips, broken = await self._workspace.tasks.in_background(all_chips)
        choices = [self._choice(chip.name, chip.spec.summary, go_on, chip) for chip in chips if chip.spec.bus]
        remarks = [f"The {chip.name} has no bus." for chip in chips if not chip.spec.bus]
        remarks += [str(error)[:400] for error in broken]
        self._show([Group("Which chip?", choices, remarks)], self._show_tasks)

    async def _ask_bus(self) -> None:
        buses = [bus for bus in await self._bar.find_buses() if bus.url != "sim"]
        choices = [self._choice(bus.description, bus.url, self._connect, bus.url) for bus in buses if not bus.problem]
        remarks = [f"{bus.url} {bus.description}: {bus.problem}".strip() for bus in buses if bus.problem]
        if not buses:
            remarks.append(_NO_ADAPTERS)
        choices += [self._choice(url, "Used before", self._connect, url) for url in self._workspace.preferences.boards]
        choices.append(self._choice("Through the board's shell…", "SSH, ADB or a serial console", self._connect_remote))
        choices.append(self._choice("Look again", "For an adapter that was just plugged in", self._ask_bus))
        self._show([Group(f"Where is the {self._workspace.editor.chip.name}?", choices, remarks)], self._show_tasks)

    async def _connect(self, url: str) -> None:
        self._workspace.preferences.page = "Dashboard"
        self._bar.set_bus(url)
        await self._bar.open()

    async def _connect_remote(self) -> None:
        self._workspace.preferences.page = "Dashboard"
        if await self._bar.choose_board():
            await self._bar.open()

    async def _decode(self) -> None:
        self._pages.open("Decode").await_text()

    async def _recover_dump(self, path: Path) -> None:
        async def paste() -> None:
            self._pages.open("Decode").paste(read_text(path).text)
            path.unlink(missing_ok=True)

        chips, _ = await self._workspace.tasks.in_background(all_chips)
        chip = next((chip for chip in chips if chip.id in (path.stem, _chip_id_of(path))), None)
        if chip is None:
            await self._ask_chip(paste)
        elif await self._take_chip(chip):
            await paste()

    async def _design(self) -> None:
        """The suggestions choose the chip, so any that has the page will do."""
        if "Board" in pages_of(self._workspace.editor.chip) or await self._take_chip(load_chip(DEMO_CHIP)):
            self._pages.open("Board").show_requirements()

    async def _resume_run(self, chip: Chip, run: "RunFile") -> None:
        if (chip, run) not in _open_runs([chip]):
            raise InputError(f"The run of {run.name} has been ended.", "Start another on the MTP page.")
        if await self._take_chip(chip):
            page = self._pages.open("MTP")
            page.resume(run)
            self._bar.set_bus(run.bus)
            await self._bar.open()


def _chip_id_of(copy: Path) -> str:
    """A copy is named for its chip, with a number if that name was taken."""
    return re.sub(r"-\d{1,2}$", "", copy.stem)


def _open_runs(chips: Sequence[Chip]) -> list[tuple[Chip, "RunFile"]]:
    from backlit.mtp.runfile import open_runs

    return [(chip, run) for chip in chips if chip.spec.mtp for run in open_runs(chip)[0]]
