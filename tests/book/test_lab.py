"""The notebooks where readers meet them: in the JupyterLab of `make lab`, with an empty profile."""

import json
import os
import re
import shutil
import subprocess
import sys
import time
from contextlib import contextmanager

import pytest
from playwright.sync_api import expect

from tests.support import ROOT

TAB = ".lm-DockPanel-tabBar .lm-mod-current"


@contextmanager
def jupyter_lab(folder):
    """Start JupyterLab in a copy as the Makefile does, and yield the address that it opens."""
    for part in ("book", "tools"):
        shutil.copytree(
            ROOT / part, folder / part, ignore=shutil.ignore_patterns("_build", "results")
        )
    profile = {f"JUPYTER_{kind}_DIR": str(folder / kind) for kind in ("CONFIG", "DATA", "RUNTIME")}
    command = [sys.executable, "-m", "tools.lab", "--no-browser", "--allow-root", "--port=0"]
    with subprocess.Popen(command, cwd=folder, env=os.environ | profile) as server:
        try:
            while not (launchers := list(folder.glob("RUNTIME/*-open.html"))):
                assert server.poll() is None, "JupyterLab did not start"
                time.sleep(0.2)
            time.sleep(0.5)
            yield re.search(r'href="(http[^"]*)"', launchers[0].read_text())[1]
        finally:
            server.terminate()


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    folder = tmp_path_factory.mktemp("lab")
    with jupyter_lab(folder) as address:
        yield folder / "book/notebooks", address


@pytest.fixture
def page(lab, browser):
    page = browser.new_page(viewport={"width": 1300, "height": 1000})
    page.set_default_timeout(60_000)
    page.goto(f"{lab[1]}&reset")
    expect(page.locator(".jp-NotebookPanel h1")).to_contain_text("Plasticity and", timeout=60_000)
    yield page
    page.close()


def shown(page):
    return page.locator(f"#{page.locator(TAB).get_attribute('data-id')}")


def scroll_to(page, selector, text=None):
    """JupyterLab draws only the cells that are near the screen."""
    wanted = shown(page).locator(selector, has_text=text).first
    scroller = shown(page).locator(".jp-WindowedPanel-outer")
    scroller.evaluate("box => box.scrollTo(0, 0)")
    for _ in range(150):
        if wanted.is_visible():
            wanted.scroll_into_view_if_needed()
            return wanted
        scroller.evaluate("box => box.scrollBy(0, 700)")
        page.wait_for_timeout(150)
    pytest.fail(f"no {selector} with {text}")


def open_notebook(page, name):
    page.locator(".jp-DirListing-item", has_text=name).dblclick()
    expect(page.locator(TAB)).to_contain_text(name)
    expect(page.locator(".jp-StatusBar-TextItem", has_text="| Idle")).to_be_visible(timeout=60_000)


def run_all_with(page, line):
    editor = scroll_to(page, ".cm-content", "# Change a value")
    editor.click()
    page.keyboard.press("ControlOrMeta+End")
    page.keyboard.insert_text(f"\n{line}")
    page.get_by_role("menuitem", name="Run", exact=True).click()
    page.locator(".lm-Menu-item[data-command='runmenu:run-all']").click()


def test_it_opens_the_introduction_beside_the_chapters_in_order(page, lab):
    chapters = sorted(path.name for path in lab[0].glob("[0-9]*.ipynb"))
    figures = [f"figure-{number}.ipynb" for number in range(1, 8)]
    names = ["reference", *chapters, *figures, "figures.md", "open-questions.md"]
    listed = page.locator(".jp-DirListing-itemText").filter(has_not_text="untrusted")
    expect(listed).to_have_text(names)
    settings = page.request.get(lab[1].partition("/lab")[0] + "/lab/api/settings").json()
    (saving,) = (s for s in settings["settings"] if s["id"].endswith("docmanager-extension:plugin"))
    assert saving["schema"]["properties"]["autosave"]["default"] is False
    scroll_to(page, "a", "Glossary").click()
    expect(page.locator(".jp-MarkdownViewer h1")).to_contain_text("Glossary")


def test_the_live_network_and_the_slider_take_the_arrow_keys(page):
    gain = scroll_to(page, ".live [name=g]")
    assert gain.bounding_box()["width"] > 300
    gain.click(position={"x": 5, "y": 10})
    before = float(gain.input_value())
    page.keyboard.press("ArrowRight")
    expect(gain).to_have_value(f"{before + 0.05:g}")
    expect(page.locator(".live-q")).to_have_text("0.00", timeout=30_000)

    open_notebook(page, "zero-temperature")
    scroll_to(page, ".slider input").click(position={"x": 2, "y": 10})
    page.keyboard.press("ArrowRight")
    expect(page.locator(".slider output")).to_have_text("g = 0.73")


@pytest.mark.parametrize(("name", "kind"), [("00-intro", "live-network"), ("*zero-t*", "slider")])
def test_an_untrusted_notebook_shows_a_picture_and_says_what_to_do(page, lab, name, kind):
    notebook = json.loads(next(lab[0].glob(f"{name}.ipynb")).read_text("utf-8"))
    notebook["metadata"]["title"] = "Any change voids the signature."
    (lab[0] / f"untrusted-{kind}.ipynb").write_text(json.dumps(notebook))
    page.get_by_title("Refresh the file browser").first.click()
    open_notebook(page, f"untrusted-{kind}")
    still = scroll_to(page, f".{kind}")
    assert still.locator("img").evaluate("image => image.naturalWidth") > 300
    text = still.locator("..").text_content()
    assert "To bring it to life" in text and len(text) < 200


def test_a_link_leads_to_its_table_and_reading_leaves_nothing_to_save(page):
    open_notebook(page, "16-claims")
    scroll_to(page, ".jp-OutputArea a", "Table 9").click()
    expect(shown(page).locator("h3", has_text="Table 9")).to_be_in_viewport()
    expect(page.locator(".lm-TabBar-tab.jp-mod-dirty")).to_have_count(0)


def test_a_reader_changes_a_parameter_and_runs_a_chapter(page, lab):
    (path,) = lab[0].glob("*-quasi-potential.ipynb")
    before = path.read_bytes()
    open_notebook(page, path.name)
    scroll_to(page, ".jp-RenderedMarkdown p", re.compile(r"^Plot \d+\.1\. The flow of two"))

    run_all_with(page, "n, strong_g = 3e2, 2")
    bar = page.locator(".cell-bar", has_text="Cool one")
    expect(bar).to_contain_text(re.compile(r"\d of 6"), timeout=240_000)
    expect(bar).to_be_in_viewport()
    expect(page.locator(".jp-StatusBar-TextItem", has_text="| Idle")).to_be_visible(timeout=240_000)
    expect(page.locator("progress")).to_have_count(0)
    plot = scroll_to(page, ".jp-CodeCell:has(img)", re.compile(r"Draw Plot \d+\.4"))
    new_picture = plot.locator(".jp-OutputArea img").get_attribute("src").partition(",")[2]
    assert new_picture[:200].encode() not in before

    for title in ("Solution", "Result of the check"):
        fold = scroll_to(page, "details", title)
        expect(fold.locator("p, pre").first).to_be_hidden()
        fold.locator("summary").click()
        expect(fold.locator("p, pre").first).to_be_visible()

    # The kernel is warm now, so it refuses before the other cells have reached it.
    run_all_with(page, 'k = "0.5"')
    refusal = shown(page).locator("[data-mime-type='application/vnd.jupyter.stderr']")
    expect(refusal).to_have_text("The parameter k cannot be '0.5'. Give a number from -1 to 1.")
    expect(refusal).to_be_in_viewport()
    page.wait_for_timeout(2000)
    expect(shown(page).locator(".jp-OutputArea img")).to_have_count(0)
    assert path.read_bytes() == before
