"""A chapter under papermill and as a script, and a build that loses a plot."""

import os
import subprocess
import sys

import jupytext
import nbformat
import papermill

from tools.notebooks.outline import BOOK, Outline
from tools.notebooks.running import pictures

NOTEBOOK = Outline().path("rules")


def test_papermill_gives_plots_and_tables_whatever_the_readers_settings(tmp_path, monkeypatch):
    monkeypatch.setenv("MPLBACKEND", "Agg")
    (tmp_path / "matplotlibrc").write_text("text.color: white\nfont.family: No Such Font\n")
    profile = tmp_path / "profile_default"
    profile.mkdir()
    (profile / "ipython_kernel_config.py").write_text("c.InlineBackend.figure_formats = {'svg'}")
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    changed = {"n": 8e2, "k": 0.25}
    result = papermill.execute_notebook(NOTEBOOK, tmp_path / "out.ipynb", changed, cwd=tmp_path)
    assert len(pictures(*result.cells)) == len(pictures(*nbformat.read(NOTEBOOK, 4).cells))
    assert "| hebbian | 0.25 | 0 | 0 |" in nbformat.writes(result)
    assert "No Such Font" not in nbformat.writes(result) and "svg+xml" not in nbformat.writes(
        result
    )


def test_a_script_prints_its_tables(tmp_path):
    jupytext.write(jupytext.read(NOTEBOOK), tmp_path / "rules.py")
    settings = os.environ | {"MPLBACKEND": "Agg", "PYTHONIOENCODING": "cp1252"}
    command = [sys.executable, "rules.py"]
    printed = subprocess.check_output(command, cwd=tmp_path, env=settings, encoding="cp1252")
    assert "| hebbian | 0.5 | 0 | 0 |" in printed and "object>" not in printed


def test_make_figure_shows_its_progress_and_says_where_it_wrote(tmp_path):
    def figure(*number):
        command = [sys.executable, "-m", "tools.figure", *number]
        settings = os.environ | {"PYTHONPATH": str(BOOK.parent), "PYTHONUTF8": "1"}
        return subprocess.run(command, cwd=tmp_path, env=settings, capture_output=True, text=True)

    for wrong in (figure(), figure("8")):
        assert wrong.returncode and "Give N from 1 to 7" in wrong.stderr
    done = figure("7")
    assert not done.stderr and "Panel (c)" in done.stdout
    for kind in ("pdf", "png", "csv"):
        path = f"results/figure-7.{kind}"
        assert path in done.stdout and (tmp_path / path).stat().st_size > 10_000


def test_a_build_that_loses_a_plot_fails(tmp_path):
    head = (BOOK / "intro.md").read_text("utf-8").partition("\n# ")[0]
    cell = "---\nmystnb:\n  figure:\n    name: fig-lost\n---\npass\n"
    (tmp_path / "index.md").write_text(f"{head}\n# Page\n\n```{{code-cell}} ipython3\n{cell}```\n")
    (tmp_path / "conf.py").write_text(
        f"import sys; sys.path.append({str(BOOK / '_extensions')!r})\n"
        "extensions = ['myst_nb', 'lost_plots']\nexclude_patterns = ['out']"
    )
    command = [sys.executable, "-m", "sphinx", "-W", tmp_path, tmp_path / "out/html"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode and "no picture for fig-lost" in done.stderr
