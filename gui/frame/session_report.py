"""The HTML report, with what this window has seen of the chip: its diagnosis, its faults and its MTP attempts."""

from collections.abc import Iterator

from backlit.bus.buslog import clock_time
from backlit.export.report import Examination, Section, html_export
from backlit.export.table import Export
from backlit.health.account import Account, account_of, gaps_of
from backlit.health.history import MOST_EVENTS, History
from backlit.mtp.result import MtpResult, headline
from backlit.mtp.run import ProductionRun
from gui.state.session import Session
from gui.state.workspace import Workspace


def session_report(export: Export, workspace: Workspace) -> str:
    session = workspace.session
    history = session.history
    if not (history.words or history.state):  # no poll was ever answered
        return html_export(export)
    if not session.open_chip and session.last_document is not workspace.editor.document:  # it may be another board's
        return html_export(export)
    account = account_of(history, workspace.editor.fitted_board, session.pin_level) if session.open_chip else None
    findings = [(finding.severity, finding.text) for finding in account.findings] if account else []
    faults = []
    for name, record in history.records.items():
        standing = history.standing(name) if account and account.state else "unknown"
        times = clock_time(record.first), clock_time(record.last)
        faults.append((name, history.chip.faults[name].title, standing, *times, str(record.count)))
    attempts = [
        (clock_time(time), serial, result.outcome, " ".join([result.message, *result.mismatches]))
        for time, serial, result in session.mtp_results
    ]
    remark = " (simulated board)" if session.trace_is_simulated else ""
    sections = [
        Section(f"Diagnosis{remark}", ("Severity", "Finding"), findings),
        Section(f"Fault history{remark}", ("Field", "Fault", "Standing", "First", "Last", "Count"), faults),
        Section(f"MTP results{remark}", ("Time", "Serial", "Result", "Message"), attempts),
    ]
    return html_export(export, Examination(list(_verdicts(workspace, account)), sections))


def _verdicts(workspace: Workspace, account: Account | None) -> Iterator[tuple[str, str]]:
    session = workspace.session
    yield "Chip", "A simulated one; no hardware was read." if session.trace_is_simulated else f"Read on {session.bus}."
    yield "Health", _health(account)
    yield "Faults seen", _faults_seen(session.history)
    earlier = _faults_before_reconnecting(session)
    if earlier:
        yield "Before the last connection", f"{', '.join(earlier)}, on this bus and perhaps on another board."
    if pending := workspace.editor.pending:
        yield "Settings", f"This report has the profile's. The chip differs in {', '.join(pending)}."
    if session.mtp_results:
        words = [_verdict_word(result) for _, _, result in session.mtp_results]
        counted = ", ".join(f"{words.count(word)} {word}" for word in dict.fromkeys(words))
        yield "MTP attempts", f"{counted}, since this window opened. Each names its image; earlier ones are in the log."
    if session.production_run:
        run = ProductionRun(session.production_run, workspace.editor.chip)
        image = f"They were given image {run.file.checksum}, which need not be this report's settings."
        yield "Production run", f"{run.passes_in_words}, {run.counts.failed} did not. {image} {run.log_problem}".strip()


def _verdict_word(result: MtpResult) -> str:
    return f"PASS WITH A FAULT ({', '.join(result.faults)})" if result.passed and result.faults else headline(result)


def _faults_before_reconnecting(session: Session) -> list[str]:
    earlier = (event for event in session.trace.events if event.time < session.since)
    names = dict.fromkeys(event.subject for event in earlier if event.subject)
    return [session.history.chip.faults[name].title for name in names]


def _health(account: Account | None) -> str:
    if account is None:
        return "Unknown: the chip was disconnected before this report was made."
    troubles = [finding.brief or finding.text for finding in account.findings if finding.severity != "note"]
    more = " The rest is under Diagnosis." if len(troubles) > 1 else ""
    return account.all_clear or (troubles[0] + more if troubles else "See Diagnosis.")


def _faults_seen(history: History) -> str:
    """Faults that were cleared and dismissed have no record, but their events are still there."""
    names = dict.fromkeys([*(event.subject for event in history.events if event.subject), *history.records])
    if names:
        return f"{', '.join(history.chip.faults[name].title for name in names)}."
    if gaps_of(history):
        return "Unknown."
    return "None in the polls of the last connection." if len(history.events) < MOST_EVENTS else "None lately."
