"""Opens pages of the built book, and watches what they load."""

from contextlib import contextmanager


@contextmanager
def visiting(site, browser):
    """Yield a function that opens a page. A failed or outside request fails the test."""
    problems, pages = [], []

    def guard(route):
        if route.request.url.startswith(site):
            route.continue_()
        else:
            problems.append(f"outside request: {route.request.url}")
            route.abort()

    def open_page(name, width=1400, **options):
        page = browser.new_page(viewport={"width": width, "height": 900}, **options)
        pages.append(page)
        page.set_default_timeout(20_000)
        page.route("**/*", guard)
        page.on("response", lambda r: r.status < 400 or problems.append(f"{r.status}: {r.url}"))
        page.on("pageerror", lambda error: problems.append(f"script error: {error}"))
        page.goto(f"{site}{name}.html")
        page.evaluate("async () => { await window.MathJax?.startup?.promise }")
        return page

    yield open_page
    for page in pages:
        page.close()
    assert not problems
