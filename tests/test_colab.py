"""Installing the package on Google Colab must leave its kernel alone. `make colab` tries its versions."""

import re
import tomllib
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

TESTS = Path(__file__).parent


def test_every_dependency_allows_colabs_version():
    pins = re.findall(r"^(\S+)==(\S+)", (TESTS / "colab.txt").read_text(), re.MULTILINE)
    colab = {canonicalize_name(name): version for name, version in pins}
    project = tomllib.loads((TESTS.parent / "pyproject.toml").read_text())["project"]
    shared = [
        each for each in map(Requirement, project["dependencies"]) if each.name in colab and not each.marker
    ]
    assert {"ipython", "ipykernel", "ipywidgets", "jupyter-client"} <= {each.name for each in shared}
    assert not [each for each in shared if colab[each.name] not in each.specifier]
