"""The built book's plots as files, its page of figures, and the links of its verdicts."""

import re
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from bs4 import BeautifulSoup
from pytest import approx

import chaoslib as cl
from tools.notebooks.outline import BOOK, CHAPTERS

#: The letters in the captions of the paper's figures. That of Figure 7 names four models.
PANELS = {1: "abcdef", 2: "ab", 3: "ab", 4: "abcdefghi", 5: "abc", 6: "abcdef", 7: "abcd"}
NUMBER = r"-?\d+\.\d+(?: ± \d+\.\d+)?"


def article(html, name):
    return BeautifulSoup((html / f"{name}.html").read_text("utf-8"), "html.parser").article


@pytest.mark.parametrize("name", [*CHAPTERS, "figures"])
def test_every_plot_has_a_pdf_and_named_numbers(html, name):
    for figure in article(html, name).select("figure"):
        *numbers, pdf = sorted(html / link["href"] for link in figure.select("a[download]"))
        assert pdf.read_bytes().startswith(b"%PDF")
        assert numbers or re.search("sketch|valleys", pdf.name)
        for path in numbers:
            table = pd.read_csv(path)
            assert list(table)[:3] == ["panel", "series", "drawn as"]
            assert table["series"].notna().all() and table.iloc[:, 3:].notna().any().all()
            assert not re.search(r"Unnamed|[$\\]", " ".join(table))


def test_the_numbers_of_a_plot_are_those_of_the_package(html):
    table = pd.read_csv(html / "plots/fig-2-whole.csv")
    curve = table.query("panel == '(a) activity' and series == 'delta = 1'")
    assert curve["q"].tolist() == approx(
        [cl.solve(g, cl.feedback(1)).q for g in curve["gain g"]], abs=1e-5
    )


def test_the_page_of_figures_has_all_seven_with_the_panels_of_the_paper(html):
    shown = article(html, "figures").select("figure")
    assert len(shown) == len(PANELS)
    for figure, (number, letters) in zip(shown, PANELS.items(), strict=True):
        assert figure.figcaption.text.strip().startswith(f"The paper’s Figure {number}:")
        table = pd.read_csv(html / figure.find("a", string="CSV")["href"])
        assert "".join(sorted(set(table["panel"].str[1]))) == letters
    assert article(html, "intro").p.select("a[href='figures.html']")


def test_the_grids_are_fine_enough_for_a_slide(html):
    def steps(number, kind):
        table = pd.read_csv(html / f"plots/fig-{number}-whole.csv")
        return table[table["drawn as"].str.startswith(kind) & table.iloc[:, 3:].count(axis=1).gt(2)]

    cells = steps(5, "colours")
    assert cells["Hebbian strength k"].nunique() >= 20 and cells["gain g"].nunique() >= 16
    for number in (3, 5, 6):
        for _, curve in steps(number, "points").groupby(["panel", "series"]):
            assert np.diff(curve["gain g"]).max() == approx(0.1)
    assert steps(6, "points").groupby("panel")["series"].nunique().tolist() == [3] * 6


def test_each_verdict_leads_to_a_table_that_has_its_numbers(html):
    rows = [bold.find_parent("tr") for bold in article(html, "claims").select("td strong")]
    assert len(rows) > 20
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
