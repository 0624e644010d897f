"""The HTML report, with what this window has seen of the chip: its diagnosis, its faults and its MTP attempts."""

from backlit.bus.buslog import clock_time
from backlit.export.report import Section, html_export
from backlit.export.table import Export
from backlit.health.account import account_of
from gui.state.workspace import Workspace


def session_report(export: Export, workspace: Workspace) -> str:
    session = workspace.session
    if not session.bus:
        return html_export(export)
    history = session.history
    remark = " (simulated board)" if session.bus.lower().startswith("sim") else ""
    findings = []
    if session.open_chip:
        account = account_of(history, workspace.editor.fitted_board, session.pin_level)
        findings = [(finding.severity, finding.text) for finding in account.findings]
    faults = []
    for name, record in history.records.items():
        times = clock_time(record.first), clock_time(record.last)
        faults.append((name, history.chip.faults[name].title, history.standing(name), *times, str(record.count)))
    sections = [
        Section(f"Diagnosis{remark}", ("Severity", "Finding"), findings),
        Section(f"Fault history{remark}", ("Field", "Fault", "Standing", "First", "Last", "Count"), faults),
    ]
    if history.chip.spec.mtp:
        attempts = [
            (clock_time(time), serial, result.outcome, " ".join([result.message, *result.mismatches]))
            for time, serial, result in session.mtp_results
        ]
        sections.append(Section(f"MTP results{remark}", ("Time", "Serial", "Result", "Message"), attempts))
    return html_export(export, sections)
