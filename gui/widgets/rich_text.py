"""Coloured text with links, and a list of findings made of it."""

from collections.abc import Callable, Sequence
from html import escape

from PySide6.QtCore import QEvent, QUrl
from PySide6.QtWidgets import QTextBrowser

from devices.description.parts import PARTS, with_part_labels
from gui.state.workspace import Workspace
from gui.theme import colours
from gui.widgets.basic import named, typeset
from support.findings import Finding

_MOST_LINKS = 3
MARKS = {"error": "✕", "warning": "▲", "note": "•", "good": "✓"}


class RichText(QTextBrowser):
    """Selectable text that is rebuilt, in the new colours, when the theme changes."""

    def __init__(self, name: str) -> None:
        super().__init__()
        named(self, name)
        self.setOpenLinks(False)
        self.document().setDocumentMargin(0)
        self._render: Callable[[], str] = lambda: ""
        self._html = ""

    def show_html(self, render: Callable[[], str]) -> None:
        html = render()
        self._render = render
        if html != self._html:
            position = self.verticalScrollBar().value()
            self._html = html
            self.setHtml(html)
            self.verticalScrollBar().setValue(position)

    def changeEvent(self, event: QEvent) -> None:
        super().changeEvent(event)
        is_built = hasattr(self, "_html")  # Qt sends events during __init__ too
        if event.type() == QEvent.Type.StyleChange and is_built:
            self.show_html(self._render)


def tinted(text: str, tone: str) -> str:
    return f'<span style="color:{colours().of(tone)}">{escape(text)}</span>'


def link(target: str, text: str) -> str:
    return f'<a href="{target}" style="color:{colours().accent}; text-decoration:none">{escape(text)}</a>'


class FindingList(RichText):
    """Given a workspace, each finding links to what it is about, and offers its fix."""

    def __init__(self, name: str, workspace: Workspace | None = None, *, is_brief: bool = False) -> None:
        """A brief list gives each cause with its next step, and the rest on request."""
        super().__init__(name)
        self._workspace = workspace
        self._findings: Sequence[Finding] = ()
        self._can_fold = self._is_folded = is_brief
        self.anchorClicked.connect(self._follow_link)

    def show_findings(self, findings: Sequence[Finding], lead: str = "", tone: str = "good") -> None:
        """`lead` is a first line, such as the all-clear."""
        self._findings = findings

        def render() -> str:
            rows = [_finding_row(tone, lead, "")] if lead else []
            for number, finding in enumerate(findings):
                text = (finding.brief or finding.text) if self._is_folded else finding.text
                rows.append(_finding_row(finding.severity, text, self._links(number, finding)))
            if self._can_fold and any(finding.brief for finding in findings):
                fold = link("fold:", "Explain more" if self._is_folded else "Explain less")
                rows.append(f"<tr><td></td><td>{fold}</td></tr>")
            return f'<table cellspacing="0">{"".join(rows)}</table>'

        self.show_html(render)

    def _links(self, number: int, finding: Finding) -> str:
        if self._workspace is None:
            return ""
        chip = self._workspace.editor.chip
        links = [(f"fix:{number}", f"{finding.fix.title} (staged)")] if finding.fix else []
        editable = [name for name in finding.about if name in chip.fields or name in chip.spec.parts]
        for name in editable[:_MOST_LINKS]:
            links.append((f"show:{name}", PARTS[name].label if name in chip.spec.parts else name))
        return " &nbsp; ".join(link(target, f"→\xa0{text}") for target, text in links)

    def _follow_link(self, url: QUrl) -> None:
        assert self._workspace
        if url.scheme() == "fold":
            self._is_folded = not self._is_folded
            self.show_html(self._render)
        elif url.scheme() == "show":
            self._workspace.reveal_requested.emit(url.path())
        elif fix := self._findings[int(url.path())].fix:  # the link is fix:INDEX
            self._workspace.offer(fix)


def _finding_row(tone: str, text: str, links: str) -> str:
    text = typeset(with_part_labels(text))
    if tone == "note":
        body = tinted(text, "note")
        before_links = " "
    else:
        first_sentence, stop, rest = text.partition(". ")
        body = f"<b>{escape(first_sentence + stop)}</b>{escape(rest)}"
        before_links = "<br>"
    if links:
        body += before_links + links
    return f'<tr><td width="18">{tinted(MARKS[tone], tone)}</td><td style="padding-bottom:6px">{body}</td></tr>'
