"""The package builds, and runs outside the checkout however it is installed."""

import os
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from tests.needs import missing, program

ROOT = Path(__file__).parents[2]


def run(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def install(source, target):
    """Only the package goes to `target`. Its dependencies are those of this environment."""
    options = ["--quiet", "--no-deps", "--no-build-isolation", "--target", target]
    run(sys.executable, "-m", "pip", "install", *options, source)
    return {path.relative_to(target): path.read_bytes() for path in sources(target / "entrowatch")}


def sources(folder):
    return [p for p in folder.rglob("*") if p.is_file() and "__pycache__" not in p.parts]


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dist")
    run(sys.executable, "-m", "build", "--no-isolation", "--outdir", folder, ROOT)
    return next(folder.glob("*.whl")), next(folder.glob("*.tar.gz"))


def test_the_wheel_and_the_sdist_hold_the_whole_package(built, tmp_path):
    wheel, sdist = built
    checkout = {path.relative_to(ROOT): path.read_bytes() for path in sources(ROOT / "entrowatch")}
    assert "entrowatch/py.typed" in zipfile.ZipFile(wheel).namelist()
    assert install(wheel, tmp_path / "wheel") == install(sdist, tmp_path / "sdist") == checkout


def test_a_git_url_installs_the_command(tmp_path):
    program("git")
    if not (ROOT / ".git").exists():
        missing("a git checkout")
    install(f"git+{ROOT.as_uri()}", tmp_path)
    environment = os.environ | {"PYTHONPATH": str(tmp_path)}
    assert "replay" in run(tmp_path / "bin/entrowatch", "--help", cwd=tmp_path, env=environment)


def test_the_demo_runs_from_the_wheel_and_caches_its_kernels_outside_it(built, tmp_path):
    site, cache = tmp_path / "site", tmp_path / "cache"
    install(built[0], site)
    # A file in the way stands for a read-only install, which root could write to anyway.
    for folder in {path.parent for path in (site / "entrowatch").rglob("*.py")}:
        run("rm", "-rf", folder / "__pycache__")
        (folder / "__pycache__").touch()
    environment = {k: v for k, v in os.environ.items() if k != "NUMBA_CACHE_DIR"}
    environment |= {"PYTHONPATH": str(site), "XDG_CACHE_HOME": str(cache), "HOME": str(cache)}
    command = [site / "bin/entrowatch", "demo", "--seconds", "0", "--listen", "127.0.0.1:0"]
    first, second = (
        subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
        for _ in range(2)
    )
    assert first.stdout.count("caught after") == 4, first.stderr
    assert "Compiling" in first.stderr
    assert "Compiling" not in second.stderr
    assert second.returncode == 0
    assert list(cache.rglob("*.nbc"))
