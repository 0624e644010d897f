"""constraints.txt pins everything that is installed for Backlit."""

import sys
import tomllib
from importlib.metadata import requires

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from tests.rig.bench import ROOT


def needed(requirements, extras=frozenset(), found=None):
    """The names of these requirements and of all that they bring in on this system."""
    found = set() if found is None else found
    for requirement in map(Requirement, requirements):
        if requirement.marker and not any(requirement.marker.evaluate({"extra": extra}) for extra in ("", *extras)):
            continue
        name = canonicalize_name(requirement.name)
        if name not in found or requirement.extras:
            found.add(name)
            needed(requires(name) or [], requirement.extras, found)
    return found


@pytest.mark.skipif(sys.platform != "linux", reason="only on Linux are all the tools installed")
def test_every_installed_dependency_is_pinned():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    lines = (ROOT / "constraints.txt").read_text(encoding="utf-8").splitlines()
    pinned = {canonicalize_name(line.partition("==")[0]) for line in lines if "==" in line}
    assert needed([*project["dependencies"], *project["optional-dependencies"]["dev"]]) - pinned == set()
