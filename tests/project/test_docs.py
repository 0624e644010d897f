"""Every command, snippet and link in the manual, and the example scripts.

A `sh` or `python` block is run, and a block whose first line is a comment with a file name is written to that file.
"""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from devices.description.parts import PARTS
from tests.rig.bench import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
EXAMPLES = ROOT / "resources" / "examples"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_page_works_as_written(page, backlit, monkeypatch):
    text = page.read_text(encoding="utf-8")
    printed = []
    for language, block in re.findall(r"^```(\w+)\n(.*?)^```", text, re.MULTILINE | re.DOTALL):
        if named := re.match(r"# (\S+\.\w+)\n", block):
            Path(named[1]).write_text(block, encoding="utf-8")
        elif language == "python":
            exec(block, {})
        elif language == "text" and f"```\n\n```text\n{block}" in text:  # what the commands just above it print
            assert [line for line in block.splitlines() if line not in printed] == []
        printed = []
        for line in block.splitlines() if language == "sh" else ():
            program, *words = shlex.split(line, comments=True)
            if program == "export":
                for word in words:
                    monkeypatch.setenv(*word.split("="))
            else:
                outcome = backlit("", *words)
                assert program == "backlit", f"{line}\n{outcome.err}"
                assert outcome.status == int("# exits 1" in line), f"{line}\n{outcome.err}"
                printed += (outcome.out + outcome.err).splitlines()
    assert [link for link in re.findall(r"\]\(([^)#]+)", text) if not (page.parent / link).exists()] == []


def test_the_manual_lists_every_page_and_board_key():
    readme = PAGES[0].read_text(encoding="utf-8")
    files = (ROOT / "docs" / "files.md").read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []
    assert [key for key in PARTS if f"`{key}`" not in files] == []


@pytest.mark.slow
def test_the_example_scripts(backlit, monkeypatch):
    monkeypatch.setattr("sys.argv", [])
    assert backlit("run", EXAMPLES / "brightness_sweep.py", "out.csv").status == 0
    rows = [[float(cell) for cell in line.split(",")] for line in Path("out.csv").read_text().splitlines()[1:]]
    assert [duty for _, duty, *_ in rows] == pytest.approx([n / 20 for n in range(21)], abs=1e-3)
    assert "VINOVP_STAT" in backlit("run", EXAMPLES / "fault_soak.py", 20).out
    checked = subprocess.run(
        [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", EXAMPLES / "test_board.py"],
        capture_output=True,
        text=True,
    )
    assert "3 passed" in checked.stdout
