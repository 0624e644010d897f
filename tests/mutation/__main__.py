"""Each mutant runs in a copy of the tree, against the tests that reach its line, the nearest and quickest first."""

import argparse
import json
import os
import queue
import shutil
import signal
import subprocess
import sys
import tempfile
import tomllib
from concurrent.futures import ThreadPoolExecutor
from itertools import accumulate
from pathlib import Path

from coverage import CoverageData

from tests.mutation.mutants import ROOT, TARGETS, sample

# The window, the real servers and the long sweeps are slow. Leaving them out can only let more mutants survive.
TESTS = ["tests/backlit", "tests/cli", "tests/project/test_stored_files.py", "tests/transports/simulator"]
TESTS += ["tests/transports/ftdi/test_ftdi.py", "tests/transports/linux/test_linux.py", "-m", "not sweep"]
TESTS += ["tests/devices/description/test_siblings.py", "tests/world/test_world.py::test_a_few_seeds"]
PYTEST = [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", "-p", "no:pytest-qt"]
EQUIVALENT = tomllib.loads(Path(__file__).with_name("equivalent.toml").read_text(encoding="utf-8"))["mutant"]
LONGEST_TEST = 40
"""Seconds, after which a test counts as hanging, and so as having noticed."""
MOST_SECONDS = 90
"""Of tests for one mutant, as timed under coverage. One that outlives them counts as a survivor."""
PASS_MARK = 0.95
PASSED = 0
FAILED = 1
NOT_COLLECTED = 2
NOT_IMPORTED = 4


def copy_tree(folder):
    shutil.copytree(ROOT, folder, ignore=shutil.ignore_patterns(".*", "build", "dist", "__pycache__", "*.egg-info"))
    return folder


def survey(tree):
    """Run the tests once. Returns each one's seconds, and a record of which lines each reaches."""
    covered = [f"--cov={target.removesuffix('.py').replace('/', '.')}" for target in TARGETS]
    options = ["-n", "auto", *covered, "--cov-context=test", "--cov-report=", "-p", "tests.mutation.timing"]
    if subprocess.call([*PYTEST, *options, *TESTS], cwd=tree):
        sys.exit("The tests must pass before mutants can be judged.")
    data = CoverageData(str(tree / ".coverage"))
    data.read()
    reached = {Path(path).relative_to(tree).as_posix(): data.contexts_by_lineno(path) for path in data.measured_files()}
    return json.loads((tree / "seconds.json").read_text(encoding="utf-8")), reached


def tests_for(mutant, seconds, reached):
    """A line that runs only on import, or only in a child process, is tried by every test that reaches its file."""
    by_line = {line: {name.rpartition("|")[0] for name in names} - {""} for line, names in reached[mutant.path].items()}
    near = "tests/" + "/".join(mutant.path.split("/")[:2])
    chosen = by_line.get(mutant.line) or set().union(*by_line.values())
    if mutant.path.startswith("backlit/bus/sharing"):  # some of its lines run only beside another process
        chosen |= {name for name in seconds if "test_processes" in name}
    ordered = sorted(chosen, key=lambda name: (seconds[name] * (1 if name.startswith(near) else 4), name))
    spent = accumulate(seconds[name] for name in ordered)
    return [name for name, total in zip(ordered, spent, strict=True) if total <= MOST_SECONDS]


def is_killed(mutant, tree, tests, source):
    path = tree / mutant.path
    original = path.read_bytes()
    (tree / "chosen.json").write_text(json.dumps(tests), encoding="utf-8")
    path.write_text(source, encoding="utf-8")
    files = sorted({name.partition("::")[0] for name in tests})
    command = [*PYTEST, "-x", "--tb=no", f"--timeout={LONGEST_TEST}", "-p", "tests.mutation.timing", *files]
    try:
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL, "stdin": subprocess.DEVNULL}
        with subprocess.Popen(command, cwd=tree, start_new_session=True, **quiet) as process:
            try:
                status = process.wait(900)
                assert status in (PASSED, FAILED, NOT_COLLECTED, NOT_IMPORTED), f"pytest ended with {status}"
                return status != PASSED
            except subprocess.TimeoutExpired:
                os.killpg(process.pid, signal.SIGKILL)
                return True
    finally:
        path.write_bytes(original)
        shutil.rmtree(path.parent / "__pycache__", ignore_errors=True)  # a mutant may have its original's size and time


def is_equivalent(mutant):
    return any(known["file"] == mutant.path and known["mutant"] == mutant.change()[1] for known in EQUIVALENT)


def main():
    parser = argparse.ArgumentParser("./dev mutate", description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--count", type=int, default=200)
    arguments = parser.parse_args()
    mutants = sample(arguments.seed, arguments.count)
    trees = queue.Queue()
    with tempfile.TemporaryDirectory() as folder:
        seconds, reached = survey(copy_tree(Path(folder).resolve() / "survey"))
        for number in range(os.cpu_count() or 1):
            trees.put(copy_tree(Path(folder) / str(number)))
        # The same command must pass on the code as it is, or every mutant would count as killed.
        first = mutants[0]
        unchanged = (ROOT / first.path).read_text(encoding="utf-8")
        if is_killed(first, Path(folder) / "0", tests_for(first, seconds, reached)[:50], unchanged):
            sys.exit("The tests fail without a mutant.")

        def judge(mutant):
            if is_equivalent(mutant):
                return "equivalent"
            tree = trees.get()
            verdict = (
                "killed"
                if is_killed(mutant, tree, tests_for(mutant, seconds, reached), mutant.source())
                else "SURVIVED"
            )
            trees.put(tree)
            before, after = mutant.change()
            print(f"{verdict} {mutant.path}:{mutant.line}" + f"\n  - {before}\n  + {after}" * (verdict != "killed"))
            return verdict

        with ThreadPoolExecutor(trees.qsize()) as pool:
            verdicts = list(pool.map(judge, mutants))
    print(", ".join(f"{verdicts.count(one)} {one.lower()}" for one in ("killed", "equivalent", "SURVIVED")))
    return int(verdicts.count("SURVIVED") > (1 - PASS_MARK) * len(verdicts) + 1e-9)


if __name__ == "__main__":
    sys.stdout.reconfigure(line_buffering=True)
    sys.exit(main())
