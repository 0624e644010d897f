"""The board check's findings, with links to the values that they name and to their remedies."""

import re
from collections.abc import Mapping, Sequence
from html import escape

from PySide6.QtCore import QUrl, Signal

from devices.description.parts import PARTS
from devices.design.beyond_reach import ON_EVERY_BOARD
from devices.design.changes import DesignChange
from devices.design.check import Unchecked
from gui.theme import colours
from gui.widgets.rich_text import MARKS, RichText, link, tinted
from support.findings import Finding


def _linked(text: str) -> str:
    """Board keys become the form's names. Keys that are plain words stay as they are."""
    pieces = re.split(r"(\w+_\w+)", text)
    return "".join(link(f"part:{one}", PARTS[one].label) if one in PARTS else escape(one) for one in pieces)


def _line(mark: str, tone: str, body: str) -> str:
    return f'<tr><td width="18">{tinted(mark, tone)}</td><td style="padding-bottom:5px">{body}</td></tr>'


class BoardFindings(RichText):
    part_chosen = Signal(str)
    remedy_chosen = Signal(object)

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self._offered: list[DesignChange] = []
        self.anchorClicked.connect(self._follow)

    def show_findings(
        self,
        findings: Sequence[Finding],
        unchecked: Sequence[Unchecked] = (),
        remedies: Mapping[Finding, Mapping[str, DesignChange]] | None = None,
    ) -> None:
        """`remedies` has, for a finding, each change that can be made here, by its link's text."""

        def render() -> str:
            self._offered = []
            problems = [self._finding(one, (remedies or {}).get(one, {})) for one in findings if one.severity != "note"]
            notes = [self._finding(one, {}) for one in findings if one.severity == "note"]
            return f'<table cellspacing="0">{"".join([*problems, *self._unchecked(unchecked), *notes])}</table>'

        self.show_html(render)

    def _finding(self, finding: Finding, remedies: Mapping[str, DesignChange]) -> str:
        first, stop, rest = finding.text.partition(". ")
        if finding.severity == "note":
            body = f'<span style="color:{colours().muted}">{_linked(finding.text)}</span>'
        else:
            body = f"<b>{_linked(first + stop)}</b>{_linked(rest)}"
        links = []
        for text, change in remedies.items():
            links.append(link(f"remedy:{len(self._offered)}", f"→ {text}"))
            self._offered.append(change)
        if links:
            body += "<br>" + " &nbsp; ".join(links)
        return _line(MARKS[finding.severity], finding.severity, body)

    def _unchecked(self, unchecked: Sequence[Unchecked]) -> list[str]:
        """The rules that lack the same values share a line."""
        titles: dict[tuple[tuple[str, ...], ...], list[str]] = {}
        for one in (one for one in unchecked if not one.beyond_reach):
            titles.setdefault((one.needs, one.assumed, one.unknown), []).append(one.title)
        lines = []
        for (needs, assumed, unknown), names in titles.items():
            body = f"Not checked: {escape('; '.join(names))}."
            if needs:
                body += f" Add {', '.join(link(f'part:{key}', PARTS[key].label) for key in needs)}."
            if assumed:
                body += f" Only assumed: {', '.join(link(f'part:{key}', PARTS[key].label) for key in assumed)}."
            if unknown:
                body += f" The chip's descriptor does not know {escape(', '.join(unknown))}."
            lines.append(_line("?", "note", body))
        of_all = [one.title for one in unchecked if one.rule in ON_EVERY_BOARD]
        own = [one.text for one in unchecked if one.beyond_reach and one.rule not in ON_EVERY_BOARD]
        lines += [_line("?", "note", f"Not checked: {_linked(text)}") for text in own]
        if of_all:
            lines.append(_line("?", "note", f"Not checked on any board: {escape('; '.join(of_all))}."))
        return lines

    def _follow(self, url: QUrl) -> None:
        if url.scheme() == "part":
            self.part_chosen.emit(url.path())
        else:
            self.remedy_chosen.emit(self._offered[int(url.path())])
