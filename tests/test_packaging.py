"""The package as a stranger gets it: built, and installed outside the checkout."""

import os
import shutil
import subprocess
import sys
import tarfile
import tomllib
import zipfile

import pytest
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from tests.support import ROOT, python_blocks, unavailable

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
EXTRAS = {name: v for name, v in PROJECT["optional-dependencies"].items() if name != "bench"}
LOCK = ROOT / "requirements.lock"
EXAMPLE = python_blocks("README.md")[0]
pytestmark = pytest.mark.slow


def run(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_the_lock_file_satisfies_every_requirement():
    pins = [Requirement(line) for line in LOCK.read_text().splitlines()]
    assert all(str(pin.specifier).startswith("==") and not pin.url for pin in pins)
    groups = [PROJECT["dependencies"], *EXTRAS.values()]
    for wanted in (Requirement(text) for group in groups for text in group):
        versions = [str(p.specifier)[2:] for p in pins if p.name == canonicalize_name(wanted.name)]
        assert versions and all(version in wanted.specifier for version in versions), wanted


def test_the_conda_file_agrees_with_the_project():
    *conda, pip = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    assert f"python{PROJECT['requires-python']},<3.15" in conda
    extras = ",".join(EXTRAS)
    assert pip == {"pip": [f"-c {LOCK.name}", f"-e .[{extras}]"]}


def test_the_import_is_light():
    loaded = run(sys.executable, "-c", "import sys, chaoslib; print(*sys.modules)").split()
    assert not {"matplotlib", "xarray", "dask", "distributed", "IPython", "scipy.special"} & set(
        loaded
    )


@pytest.fixture(scope="module")
def dist(tmp_path_factory):
    """Build the sdist, and the wheel from it."""
    folder = tmp_path_factory.mktemp("dist")
    run(sys.executable, "-m", "build", "--no-isolation", "--outdir", folder, ROOT)
    return folder


def test_the_archives_hold_the_package_and_nothing_else(dist):
    wanted = {path.relative_to(ROOT).as_posix() for path in ROOT.glob("chaoslib/**/*.py")}
    with zipfile.ZipFile(next(dist.glob("*.whl"))) as wheel:
        shipped = {name for name in wheel.namelist() if ".dist-info/" not in name}
    assert shipped == wanted | {
        f"chaoslib/{name}" for name in ("py.typed", "live/panel.html", "live/network.js")
    }
    with tarfile.open(next(dist.glob("*.tar.gz"))) as sdist:
        assert not [name for name in sdist.getnames() if "/book/" in name or ".nbc" in name]


def git_url(folder):
    if not shutil.which("git"):
        unavailable("git is not installed")
    shutil.copytree(ROOT / "chaoslib", folder / "chaoslib")
    for name in ("pyproject.toml", "README.md", ".gitignore"):
        shutil.copy(ROOT / name, folder)
    author = ["-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for command in (["init"], ["add", "."], [*author, "commit", "--no-gpg-sign", "-m", "Copy"]):
        run("git", *command, cwd=folder)
    return f"git+{folder.as_uri()}"


def make_read_only(package, home):
    """Leave numba no place for its cache. Files block the way, since root ignores permissions."""
    for folder in [package, *(path for path in package.rglob("*") if path.is_dir())]:
        (folder / "__pycache__").touch()
    for path in package.rglob("*.py"):
        path.chmod(0o444)
    home.touch()
    return {"HOME": str(home), "XDG_CACHE_HOME": str(home), "NUMBA_CACHE_DIR": ""}


def pip_of(python, folder):
    pip = [python, "-m", "pip", "install", "--no-compile", "--retries", "1", "-c", LOCK]
    if subprocess.run([*pip, "--target", folder, "threadpoolctl"], capture_output=True).returncode:
        unavailable("pip cannot reach a package index")
    return pip


@pytest.mark.skipif(sys.platform == "win32", reason="uses the POSIX layout of an environment")
def test_the_readme_example_runs_in_a_clean_read_only_environment(dist, tmp_path):
    run(sys.executable, "-m", "venv", tmp_path / "env")
    python = tmp_path / "env/bin/python"
    run(*pip_of(python, tmp_path / "probe"), next(dist.glob("*.whl")))
    (package,) = tmp_path.glob("env/lib/*/site-packages/chaoslib")
    installed = " ".join(path.name.lower() for path in package.parent.iterdir())
    assert not any(name in installed for name in ("jupyter", "ipython", "matplotlib", "dask"))

    settings = os.environ | make_read_only(package, tmp_path / "home")
    printed = run(python, "-I", "-W", "error", "-c", EXAMPLE, cwd=tmp_path, env=settings)
    promised = [line.partition("  # ")[2] for line in EXAMPLE.splitlines() if "print(" in line]
    assert printed.splitlines() == promised
    assert not list(package.rglob("*.nbc"))


def test_a_git_url_installs_the_files_of_the_wheel_which_then_cache_their_kernels(dist, tmp_path):
    site, url = tmp_path / "site", git_url(tmp_path / "repository")
    run(*pip_of(sys.executable, tmp_path / "probe"), "--no-deps", "--target", site, url)
    with zipfile.ZipFile(next(dist.glob("*.whl"))) as wheel:
        for name in wheel.namelist():
            assert name.endswith("RECORD") or (site / name).read_bytes() == wheel.read(name), name
    run(sys.executable, "-c", "import chaoslib; chaoslib.mean_field(2)", cwd=site)
    assert list(site.rglob("*.nbc"))


def test_the_workflow_obeys_its_schema_and_calls_the_ci_script():
    path = ROOT / ".github/workflows/ci.yml"
    run(
        sys.executable,
        "-m",
        "check_jsonschema",
        "--builtin-schema",
        "vendor.github-workflows",
        path,
    )
    jobs = yaml.safe_load(path.read_text())["jobs"]
    assert {"run": "bash .ci/run"} in jobs["book"]["steps"]
    assert {"run": "make scan"} in jobs["scan"]["steps"]


def test_the_citation_file_obeys_its_schema_and_names_the_paper():
    path = ROOT / "CITATION.cff"
    check = ["-m", "check_jsonschema", "--builtin-schema", "citation-file-format", path]
    subprocess.run([sys.executable, *check], check=True)
    (paper,) = yaml.safe_load(path.read_text("utf-8"))["references"]
    assert f"{{{paper['title']}}}" in (ROOT / "book/references.bib").read_text("utf-8")
