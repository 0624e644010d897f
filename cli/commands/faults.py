"""faults."""

from pathlib import Path
from typing import Any

from backlit.health.status import read_account, status_of
from cli import options as opt
from cli.output import findings_json, print_json, print_status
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
        try:
            if not as_json:
                print_status(status.state, status.faults, status.findings, account.fault_verdict != "unknown")
            if clear:
                connection.clear_faults(status.faults)
                remaining = document["remaining"] = list(read_account(connection).seen)
                if status.faults and not as_json:
                    print(f"Still set after clearing: {', '.join(remaining)}" if remaining else "Cleared.")
        finally:
            if as_json:  # even if clearing failed halfway: what was found must not be lost
                print_json(document)
    return 0 if status.healthy else 1
