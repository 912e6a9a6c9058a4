"""The built book, as a reader meets it."""

import base64
import io
import re
from urllib.parse import unquote, urldefrag

import nbformat
import numpy as np
import pytest
from bs4 import BeautifulSoup
from PIL import Image
from playwright.sync_api import expect

from chaoslib.plotting import _STYLE
from tests.book.visiting import visiting
from tools.notebooks.outline import CHAPTERS, FIGURES, NOTEBOOKS, Outline
from tools.notebooks.running import pictures

OUTLINE = Outline()
PAGES = list(OUTLINE.pages)
DESKTOP, PHONE = 1400, 360
#: The height in pixels of the smallest text in a figure, before the page shrinks it.
SMALLEST_TEXT = _STYLE["legend.fontsize"] / 72 * _STYLE["figure.dpi"]
both_widths = pytest.mark.parametrize("width", [DESKTOP, PHONE])
#: Figures without chaos or Markov chains, which look the same on every processor.
DETERMINISTIC = {"fig-two-neurons", "fig-measure", "fig-replicon", "fig-response"}
DETERMINISTIC |= {"fig-1-jump", "fig-hebbian-branches", "fig-two-onsets"}


@pytest.fixture(scope="module", params=PAGES)
def name(request):
    return request.param


@pytest.fixture(scope="module")
def page(name, site, browser):
    """One visit for all tests of a page, since loading it takes seconds."""
    with visiting(site, browser) as open_page:
        yield open_page(name)


@pytest.fixture
def on_a_phone(page):
    size = page.viewport_size
    page.set_viewport_size(size | {"width": PHONE})
    yield
    page.set_viewport_size(size)


@pytest.fixture
def in_the_dark(page):
    page.emulate_media(color_scheme="dark")
    expect(page.locator("html")).to_have_attribute("data-theme", "dark")
    yield
    page.emulate_media(color_scheme="light")


def test_every_formula_is_typeset(page):
    assert page.locator("article .math:not(:has(mjx-container))").count() == 0
    assert page.locator("mjx-merror, mjx-container [style*='color: red']").count() == 0
    prose = page.evaluate("""() => {
        const article = document.querySelector('article').cloneNode(true);
        article.querySelectorAll('pre, code, script, .math').forEach(node => node.remove());
        return article.textContent }""")
    assert not re.findall(r".{0,30}(?:\$|\\[a-z]{2}|\{(?:eq|glue|numref|cite)).{0,30}", prose)
    assert not page.locator(".pasted-text:empty").count()


def test_images_and_internal_links_lead_somewhere(page, site, html):
    assert page.evaluate("[...document.images].every(i => i.naturalWidth > 0 && i.alt)")
    for link in set(page.evaluate("[...document.links].map(a => a.href)")):
        if link.startswith(site):
            path, anchor = urldefrag(unquote(link.removeprefix(site)))
            content = (html / path).read_text("utf-8", errors="ignore")
            assert not anchor or f'id="{anchor}"' in content, link


def test_the_page_its_equations_and_its_figures_fit_a_phone(page, on_a_phone):
    assert page.evaluate("document.documentElement.scrollWidth") <= PHONE
    assert not page.evaluate("""() => {
        document.querySelectorAll('article details').forEach(fold => fold.open = true);
        for (const fold of document.querySelectorAll('.toggle-hidden'))
            fold.classList.remove('toggle-hidden');
        return [...window.MathJax?.startup?.document?.math ?? []]
            .filter(({display, typesetRoot: box}) => display &&
                box.firstChild.getBoundingClientRect().width > box.clientWidth + 1)
            .map(equation => equation.math) }""")
    shrunk = "images => images.map(image => image.width / image.naturalWidth)"
    for share in page.locator("article .cell:not(.tag_whole-figure) figure img").evaluate_all(
        shrunk
    ):
        assert share * SMALLEST_TEXT >= 8


def test_a_table_that_is_too_wide_for_a_phone_says_that_it_scrolls(page, on_a_phone):
    page.wait_for_function("""[...document.querySelectorAll('article table')].every(table =>
        table.getBoundingClientRect().width <= table.parentElement.clientWidth + 1
        || table.parentElement.matches('.goes-on'))""")


def test_the_first_use_of_a_term_and_no_other_leads_to_the_glossary(page, name):
    links = page.locator("article a[href*='glossary.html#term-']").evaluate_all(
        "a => a.map(l => l.hash)"
    )
    if name in CHAPTERS:
        prose = " ".join(page.locator("article section > p").all_inner_texts())
        used = {term for term in ("activity", "gain") if re.search(rf"\b{term}\b", prose)}
        assert used and {f"#term-{term}" for term in used} <= set(links)
        assert len(links) == len(set(links))


def test_no_line_of_code_is_cut_off_on_a_desktop(page):
    cut = page.evaluate("""() => {
        document.querySelectorAll('article details').forEach(fold => fold.open = true);
        return [...document.querySelectorAll('article .highlight pre')]
            .filter(code => code.scrollWidth > code.clientWidth + 1)
            .map(code => code.textContent) }""")
    assert not cut


def test_a_figure_fits_a_laptop_and_code_fits_a_sheet_of_paper(visit):
    page = visit(FIGURES[0], 1280)
    overflow = "boxes => boxes.map(box => box.scrollWidth - box.clientWidth)"
    assert page.locator(".tag_whole-figure .cell_output").evaluate_all(overflow) == [0]
    page.set_viewport_size({"width": 640, "height": 900})
    page.emulate_media(media="print")
    assert max(page.locator(".cell_input pre:visible").evaluate_all(overflow)) <= 1


def test_the_first_screen_shows_the_picture_and_no_code(visit):
    page = visit("intro")
    picture = page.locator("article figure img").first.bounding_box()
    assert picture["y"] + picture["height"] < 700
    assert page.locator("article .cell_input").first.bounding_box()["y"] > picture["y"]
    expect(page.locator(".caption-number").first).to_contain_text("Plot 1")


@both_widths
def test_the_menu_leads_to_another_chapter(visit, width):
    page = visit("rules", width)
    if width == PHONE:
        page.locator(".primary-toggle:visible").click()
    page.locator(".bd-sidebar-primary").get_by_text("Slow synapses").click()
    expect(page.locator("article h1")).to_contain_text("Slow synapses")


@both_widths
def test_the_search_finds_a_chapter(visit, width):
    page = visit("intro", width)
    page.locator(".search-button:visible, .search-button__button:visible").last.click()
    page.locator("input[type=search]:visible").fill("replicon")
    page.keyboard.press("Enter")
    expect(page.locator("#search-results")).to_contain_text("The replica calculation")


def test_the_search_finds_a_figure_and_shows_plain_snippets(visit):
    page = visit("search")
    search = page.url
    wanted = {"Figure+5": "figure-5", "Fig.+3": "figure-3", "1RSB": "symmetry-breaking"}
    for query, name in wanted.items():
        page.goto(f"{search}?q={query}")
        first = page.locator("#search-results a").first
        expect(first).to_have_attribute("href", re.compile(f"^{name}.html"))
    page.goto(f"{search}?q=susceptibility")
    snippets = page.locator("#search-results .context")
    expect(snippets.nth(2)).to_be_visible()
    text = " ".join(snippets.all_inner_texts())
    assert "χ" in text and not re.search(r"\\|\.ipynb|Contents", text)


def test_the_contents_close_after_a_tap(visit):
    page = visit("rules", PHONE)
    page.locator(".secondary-toggle:visible").click()
    page.locator("dialog[open]").get_by_text("Synapses take time").click()
    expect(page.locator("dialog[open]")).to_have_count(0)


def test_a_print_is_light_and_has_the_folded_derivations(visit):
    page = visit("hebbian", color_scheme="dark")
    fold = page.locator("details.sd-dropdown").first
    for event, theme, is_open in [("beforeprint", "light", True), ("afterprint", "dark", False)]:
        page.evaluate("name => dispatchEvent(new Event(name))", event)
        expect(page.locator("html")).to_have_attribute("data-theme", theme)
        expect(fold).to_have_js_property("open", is_open)


def test_the_api_leads_to_the_source(visit):
    page = visit("reference/api")
    page.locator("[id='chaoslib.solve'] .viewcode-link").click()
    expect(page.locator(".viewcode-block#solve")).to_contain_text("def solve(")


@both_widths
def test_the_slider_changes_the_landscape(visit, width):
    slider = visit("zero-temperature", width).locator(".slider")
    frames = set()
    for position, label in [(0, "g = 0.6"), (3, "g = 1"), (6, "g = 1.4")]:
        slider.locator("input").fill(str(position))
        expect(slider.locator("output")).to_have_text(label)
        frames.add(slider.locator("img:visible").get_attribute("src"))
    assert len(frames) == 3


def test_a_solution_unfolds(visit):
    solution = visit("intro").locator(".tag_hide-cell").first
    expect(solution.locator(".cell_output")).to_be_hidden()
    solution.get_by_text("Show the check").click()
    expect(solution.locator(".cell_output")).to_be_visible()


def test_a_typeset_solution_unfolds(visit):
    solution = visit("random-networks").locator(".admonition.dropdown").first
    expect(solution).to_have_class(re.compile("toggle-hidden"))
    solution.locator(".admonition-title").click()
    expect(solution).not_to_have_class(re.compile("toggle-hidden"))


def test_figures_are_dark_on_light_in_the_dark_theme(page, name, in_the_dark):
    figures = page.locator("article img:visible").all()
    assert bool(figures) == bool(re.search(r"\n +alt: |<img ", OUTLINE.pages[name].text))
    for figure in figures:
        grey = np.array(Image.open(io.BytesIO(figure.screenshot())).convert("L"))
        assert np.median(grey[:, 10]) > 180 and grey[10:-10, 10:-10].min() < 80


def download(page):
    page.locator(".dropdown-download-buttons > button").hover()
    with page.expect_download() as started:
        page.locator(".dropdown-download-buttons a[href$='.ipynb']").click()
    return started.value.suggested_filename, started.value.path().read_bytes()


def test_the_download_is_the_notebook_that_nbval_runs(page, name):
    if name not in NOTEBOOKS:
        assert not page.locator(".dropdown-download-buttons a[href$='.ipynb']").count()
        return
    path = OUTLINE.path(name)
    assert download(page) == (path.name, path.read_bytes()), "run make book"


def test_the_download_works_from_disk(html, browser):
    with visiting(f"{html.as_uri()}/", browser) as open_page:
        path = OUTLINE.path("rules")
        assert download(open_page("rules")) == (path.name, path.read_bytes())


@pytest.mark.parametrize("chapter", CHAPTERS)
def test_the_notebook_has_the_numbers_of_the_page(html, chapter):
    article = BeautifulSoup((html / f"{chapter}.html").read_text("utf-8"), "html.parser").article
    cells = nbformat.read(OUTLINE.path(chapter), 4).cells
    text = "\n".join(cell.source for cell in cells if cell.cell_type == "markdown")

    def in_page(selector, pattern):
        return re.findall(pattern, "\n".join(found.text for found in article.select(selector)))

    assert re.findall(r"\A# (\d+)\.", text) == in_page("h1", r"\A(\d+)\.")
    assert re.findall(r"\\tag\{(.*)\}", text) == in_page(".eqno", r"[\d.]+")
    assert re.findall(r"\*\*Plot (\S+)\.\*\*", text) == in_page(".caption-number", r"[\d.]+")
    words = re.sub(r"\$\$(?s:.*?)\$\$|\$[^$]*\$|\*\*Plot \S+", "", text)
    references = r"\(\d+\.\d+\)|Plot \d+(?:\.\d+)?"
    written = in_page("section > :not(.cell) a.internal, figcaption a.internal", references)
    assert set(re.findall(references, words)) == set(written)


def largest_difference(stored, built):
    """Compare two pictures in grey, blurred, and in the few colours that the stored one has."""
    old, new = (Image.open(io.BytesIO(base64.b64decode(d["image/png"]))) for d in (stored, built))
    new = new.convert("RGB").quantize(palette=old, dither=Image.Dither.NONE)
    old, new = (np.array(image.convert("L").resize((200, 100)), float) for image in (old, new))
    return np.abs(old - new).max()


@pytest.mark.parametrize("chapter", CHAPTERS)
def test_stored_figures_match_the_built_ones(html, chapter):
    stored = nbformat.read(OUTLINE.path(chapter), 4).cells
    built = nbformat.read(html.parent / f"jupyter_execute/{chapter}.ipynb", 4).cells
    labels = [cell.metadata.plot for cell in stored if "plot" in cell.metadata]
    for label, *pair in zip(labels, pictures(*stored), pictures(*built), strict=True):
        if label in DETERMINISTIC:
            # Reducing the colours of an unchanged colour map alone gives up to 22.
            assert largest_difference(*pair) < 30, f"{label} changed: run make sync and make book"
