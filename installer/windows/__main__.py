"""Test, build and prove Backlit for Windows, under Wine. With no stage named, all four run.

tests [ARGS...]   the test suite; ARGS go to pytest
bundle            the folder of programs, in build/windows
package           the portable zip and the setup program, in dist/
prove [ARGS...]   install, use, upgrade and uninstall them; screenshots go to build/windows/screenshots
python ARGS...    Windows' Python in the checkout, for trying things out
"""

import os
import sys
import time
from pathlib import Path

from installer.build import package_for_windows, report_sizes
from installer.places import ROOT
from installer.windows.interpreter import set_up_python
from installer.windows.wine import run_python, set_up_wine

STAGES = ("tests", "bundle", "package", "prove")
_WORK = "build/windows"
_PYTEST = ["-m", "pytest", "-q", "-p", "no:cacheprovider", "--timeout=600", "-rfE"]


def run_stage(stage: str, arguments: list[str], python: Path) -> int:
    """The limits, in minutes, only end a stage that hangs."""
    if stage == "tests":
        workers = str(min(os.cpu_count() or 1, 4))
        return run_python(python, [*_PYTEST, *(arguments or ["-n", workers, "--all", "-m", "not sweep"])], 30)
    if stage == "bundle":
        return run_python(python, ["-m", "installer.build", "--bundle-only", "--work", _WORK], 15)
    if stage == "package":
        report_sizes(package_for_windows(ROOT / _WORK))
        return 0
    if stage == "prove":
        return run_python(python, [*_PYTEST, "installer/windows/proof", *arguments], 15)
    return run_python(python, arguments, 60)


def main() -> None:
    stages = sys.argv[1:2] or STAGES
    arguments = sys.argv[2:]
    if stages[0] not in (*STAGES, "python"):
        print(__doc__)
        sys.exit(0 if stages[0] in ("-h", "--help") else 2)
    set_up_wine()
    python = set_up_python()
    for stage in stages:
        print(f"Windows: {stage}", flush=True)
        start = time.monotonic()
        if status := run_stage(stage, arguments, python):
            sys.exit(f"Windows: {stage} failed with status {status}.")
        print(f"Windows: {stage} took {time.monotonic() - start:.0f} s.", flush=True)


if __name__ == "__main__":
    try:
        main()
    except KeyboardInterrupt:
        sys.exit(130)
