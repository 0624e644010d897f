"""The faults command."""

from pathlib import Path
from typing import Any

from backlit.health.account import Account
from backlit.health.status import clear_and_wait, read_account, status_of
from cli import options as opt
from cli.output import findings_json, print_findings, print_json, print_status
from cli.parsing import flag, takes


@takes(
    flag("--clear", help="Clear the faults that were found, after reporting them."),
    opt.BOARD_FILE,
    *opt.TARGET,
    opt.JSON,
)
def faults(clear: bool, profile: Path | None, target: opt.Target, as_json: bool) -> int:
    """Show the state and the faults, and say why the panel is dark."""
    with target.connected(target.chip(), profile) as connection:
        account = read_account(connection)
        status = status_of(connection.chip, account)
        document: dict[str, Any] = {
            "state": status.state,
            "faults": list(status.faults),
            "findings": findings_json(status.findings),
        }
        is_healthy = status.healthy
        try:
            if not as_json:
                print_status(status.state, status.faults, status.findings, account.fault_verdict != "unknown")
            if clear:
                clear_and_wait(connection, status.faults)
                after = read_account(connection)
                is_healthy &= after.is_healthy
                new_gaps = [gap for gap in after.gaps if gap not in account.gaps]
                document["remaining"] = list(after.seen)
                document["findings"] += findings_json(new_gaps)
                if not as_json and (status.faults or after.seen or new_gaps):
                    print(_outcome_of_clearing(account, after))
                    print_findings(new_gaps)
        finally:
            if as_json:  # even if clearing failed halfway: what was found must not be lost
                print_json(document)
    return 0 if is_healthy else 1


def _outcome_of_clearing(before: Account, after: Account) -> str:
    if after.seen:
        lead = "Still set after clearing" if before.seen else "Set since then"
        return f"{lead}: {', '.join(after.seen)}"
    return "Cleared." if after.fault_verdict == "none" else "Whether the faults have gone is unknown."
