"""The built book's plots as files, its page of figures, and the links of its verdicts."""

import re
import subprocess
import sys

import pandas as pd
import pytest
from bs4 import BeautifulSoup
from pytest import approx

import chaoslib as cl
from tests.book.paper import PANELS
from tools.notebooks.outline import BOOK, CHAPTERS

NUMBER = r"-?\d+\.\d+(?: ± \d+\.\d+)?"


def article(html, name):
    return BeautifulSoup((html / f"{name}.html").read_text("utf-8"), "html.parser").article


@pytest.mark.parametrize("name", CHAPTERS)
def test_every_plot_has_a_pdf_and_named_numbers(html, name):
    for figure in article(html, name).select("figure"):
        *numbers, pdf = sorted(html / link["href"] for link in figure.select("a[download]"))
        assert pdf.read_bytes().startswith(b"%PDF")
        assert numbers or re.search("sketch|valleys", pdf.name)
        for path in numbers:
            table = pd.read_csv(path)
            assert list(table)[:3] == ["panel", "series", "drawn as"]
            assert table[["panel", "series"]].notna().all(axis=None)
            assert path.stat().st_size < 2e6 and table.iloc[:, 3:].notna().any().all()
            assert not re.search(r"Unnamed|[$\\]", " ".join(table))


def test_the_numbers_of_a_plot_are_those_of_the_package(html):
    curve = pd.read_csv(html / "plots/fig-two-onsets.csv").query("series == 'feedback'")[:5]
    exact = [1 / cl.solve(g, cl.feedback(1)).chi for g in curve["gain g"]]
    assert curve["1/chi"].tolist() == approx(exact, abs=1e-5)
    assert set(pd.read_csv(html / "plots/fig-cooling.csv")["beta"]) == {1, 3, 10, 30, 100, 300}
    assert set(pd.read_csv(html / "plots/fig-overlap-matrix.csv")["replica a"]) == set(range(1, 7))


@pytest.mark.parametrize("name", PANELS)
def test_each_figure_has_its_files_and_the_panels_of_the_paper(html, name):
    pdf, png, csv = (html / link["href"] for link in article(html, name).select("a[download]"))
    assert pdf.read_bytes().startswith(b"%PDF") and png.read_bytes().startswith(b"\x89PNG")
    table = pd.read_csv(csv)
    assert "".join(table["panel"].unique()) == PANELS[name]
    assert {"source", "g", "seed"} <= set(table) and not table.duplicated().any()
    assert article(html, "figures").select(f"img[src='plots/{name}.png']")


def test_the_table_of_a_figure_holds_the_results_at_their_parameters(html):
    exact = pd.read_csv(html / "plots/figure-2.csv").query("panel == 'a' and source == 'exact'")
    points = exact[::9]
    expected = [cl.solve(row.g, cl.feedback(row.delta)).q for row in points.itertuples()]
    assert points["q"].tolist() == approx(expected, abs=1e-5)
    plane = pd.read_csv(html / "plots/figure-5.csv").query("panel == 'a'")
    assert plane[["k", "g", "seed"]].nunique().tolist() == [9, 13, 5]
    # These points are chaotic at first, and come to rest later.
    means = plane.groupby(["k", "g"])["exponent"].mean()
    assert (means[[(2, 0.6), (2.25, 0.7), (2.5, 0.7)]] < 0).all()


def test_each_verdict_leads_to_a_table_that_has_its_numbers(html):
    rows = [bold.find_parent("tr") for bold in article(html, "claims").select("td strong")]
    assert len(rows) > 18
    for row in rows:
        finding, evidence = row.select("td")[1], ""
        for link in finding.select("a:not([href*=glossary])"):
            page, anchor = link["href"].split("#")
            target = article(html, page.removesuffix(".html") or "claims").find(id=anchor)
            section = target if target.name == "section" else target.find_parent("section")
            assert section.table
            evidence += section.get_text(" ")
        quoted = set(re.findall(NUMBER, finding.get_text(" ")))
        assert evidence and quoted <= set(re.findall(NUMBER, evidence)), finding.text


def test_a_curve_without_a_name_fails_the_build(tmp_path):
    head = (BOOK / "intro.md").read_text("utf-8").partition("\n# ")[0]
    code = "import matplotlib.pyplot as plt; plt.plot([[0, 1], [2, 3]]); plt.show()"
    cell = f"---\nmystnb:\n  figure:\n    name: fig-bare\n---\n{code}\n"
    (tmp_path / "index.md").write_text(f"{head}\n# Page\n\n```{{code-cell}} ipython3\n{cell}```\n")
    (tmp_path / "conf.py").write_text(
        f"import sys; sys.path.append({str(BOOK / '_extensions')!r})\n"
        "extensions = ['myst_nb', 'plot_files']\nexclude_patterns = ['out']"
    )
    command = [sys.executable, "-m", "sphinx", "-W", tmp_path, tmp_path / "out/html"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode and "fig-bare: line in the panel" in done.stderr
