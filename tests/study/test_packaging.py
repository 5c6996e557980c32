"""The declared dependencies agree, and the library works once installed."""

import json
import os
import shutil
import subprocess
import sys
import tomllib
import zipfile

import pytest
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from running_support import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
PIP = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]
OFFLINE = ["--no-deps", "--no-index", "--no-build-isolation", "--no-cache-dir"]

TOY_CASE = """
import json, os, tcslib as tcs
assert not os.access(os.path.dirname(tcs.__file__), os.W_OK), "the package folder is writable"
net = tcs.toy_network()
perception = tcs.Perception(beta=0.5, anchoring=0.0)
problem = tcs.DesignProblem(net, perception, credits=660, max_charge=10, max_price=10)
best = tcs.design_scheme(problem, weight=0.5, seed=0)
again = tcs.credit_equilibrium(net, best.scheme, perception)
benefits = tcs.user_equilibrium(net, tol=1e-10).economic_benefit, again.economic_benefit
print(json.dumps([tcs.__file__, *benefits]))
"""


def test_the_pins_satisfy_pyproject():
    lines = (ROOT / "requirements.txt").read_text().splitlines()
    pins = [Requirement(line) for line in lines if not line.startswith("#")]
    assert all([spec.operator for spec in pin.specifier] == ["=="] for pin in pins)
    versions = {pin.name: str(pin.specifier).removeprefix("==") for pin in pins}
    declared = sum(PROJECT["optional-dependencies"].values(), PROJECT["dependencies"])
    for wanted in map(Requirement, declared):
        if wanted.name != "tcslib":
            assert wanted.specifier, f"{wanted} has no lower bound"
            assert versions[canonicalize_name(wanted.name)] in wanted.specifier


def test_the_conda_environment_and_the_citation_follow_pyproject():
    python, _, pip = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    assert python.startswith("python" + PROJECT["requires-python"])
    assert pip == {"pip": ["-r requirements.txt", "-e .[dev]"]}
    assert "dev" in PROJECT["optional-dependencies"]
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text())
    assert (citation["version"], citation["license"]) == (PROJECT["version"], PROJECT["license"])


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """A folder with a wheel of the working tree, installed from it and from a git URL."""
    folder = tmp_path_factory.mktemp("installed")
    source = folder / "source"
    for name in ("tcslib",):
        shutil.copytree(ROOT / name, source / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "LICENSE", ".gitignore"):
        shutil.copy(ROOT / name, source)
    # Inside a git hook, the GIT_ variables would point at the project's own repository.
    env = {name: value for name, value in os.environ.items() if not name.startswith("GIT_")}

    def run(*command):
        subprocess.run(command, cwd=source, env=env, check=True)

    run("git", "init", "--quiet")
    run("git", "add", ".")
    author = ["-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    run("git", *author, "commit", "--quiet", "--no-gpg-sign", "--message", "Snapshot")
    run(*PIP, "wheel", *OFFLINE, "--wheel-dir", folder, source)
    for name, origin in (("wheel", next(folder.glob("*.whl"))), ("git", f"git+{source.as_uri()}")):
        run(*PIP, "install", *OFFLINE, "--no-compile", "--target", folder / name, origin)
    return folder


def test_the_wheel_holds_the_library_alone(installed):
    names = zipfile.ZipFile(next(installed.glob("*.whl"))).namelist()
    assert "tcslib/py.typed" in names
    assert all(name.startswith("tcslib") for name in names)


def test_a_git_url_installs_the_same_library_as_the_wheel(installed):
    def contents(folder):
        files = (path for path in folder.rglob("*") if path.is_file())
        return {path.relative_to(folder): path.read_bytes() for path in files}

    assert contents(installed / "git" / "tcslib") == contents(installed / "wheel" / "tcslib") != {}


def test_installed_read_only_it_solves_and_designs_the_toy_case(installed, tmp_path):
    site = installed / "wheel"
    command = [sys.executable, "-c", TOY_CASE]
    if os.geteuid() == 0:  # File modes only bind root once it gives up overriding them.
        if not shutil.which("setpriv"):
            pytest.skip("as root, a read-only folder needs setpriv")
        command = ["setpriv", "--bounding-set=-dac_override", "--inh-caps=-dac_override", *command]
    env = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    env |= {"PYTHONPATH": str(site), "HOME": str(tmp_path), "XDG_CACHE_HOME": str(tmp_path)}
    subprocess.run(["chmod", "-R", "a-w", site], check=True)
    try:
        printed = subprocess.check_output(command, cwd=tmp_path, env=env)
    finally:
        subprocess.run(["chmod", "-R", "u+w", site], check=True)
    location, no_scheme, designed = json.loads(printed)
    assert location.startswith(str(site))
    assert no_scheme == pytest.approx(9722.133, abs=1e-3)
    assert designed == pytest.approx(9738.731, abs=1)  # The system optimum.
