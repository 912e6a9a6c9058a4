"""The network that runs in the browser."""

import re

import numpy as np
import pytest
from playwright.sync_api import expect
from pytest import approx

import chaoslib as cl
from tests import dense

STATE = "document.querySelector('.live').network.x[0]"


@pytest.fixture
def page(visit):
    page = visit("intro")
    page.locator(".live").scroll_into_view_if_needed()
    return page


@pytest.mark.parametrize(("g", "k", "tau"), [(1.5, 0, 0), (0.9, 1.8, 0), (2, -1, 0.25), (1, 2, 3)])
def test_its_trajectory_is_that_of_simulate(page, g, k, tau):
    unit = np.reshape(
        page.evaluate("[...document.querySelector('.live').network.unit]"), (300, 300)
    )
    assert unit.std() == approx(300**-0.5, rel=0.02) and not unit.diagonal().any()
    start = 3 * dense.gaussian(300)
    found = page.evaluate(
        """([start, g, k, tau]) => {
            const shown = document.querySelector('.live').network;
            const net = new shown.constructor(shown.unit, start);
            for (let step = 0; step < 80; step++) net.step(0.25, g, k, tau);
            return [...net.x, net.q] }""",
        [start.tolist(), g, k, tau],
    )
    run = cl.simulate(cl.Network.from_couplings(g * unit, cl.hebbian(k), tau), 20, 0.25, x0=start)
    assert found == approx([*run.state.x, run.q[-1]], abs=1e-8)


def test_the_steps_of_try_it_work_as_they_are_written(page):
    def after(steps, **sliders):
        """Move sliders, let the panel take so many steps of 0.25, and read the activity."""
        for name, value in sliders.items():
            page.locator(f".live [name={name}]").fill(str(value))
        page.evaluate("steps => window.playFor(steps)", steps)
        return float(page.locator(".live-q").inner_text())

    # The panel's frames are played at once, and not in real time.
    page.evaluate("""async () => {
        const net = document.querySelector('.live').network, step = net.step.bind(net);
        let [taken, now] = [0, performance.now()];
        let frame = await new Promise((first) => (window.requestAnimationFrame = first));
        window.requestAnimationFrame = (next) => (frame = next);
        net.step = (...numbers) => { taken++; step(...numbers) };
        window.playFor = (steps) => { for (taken = 0; taken < steps; ) frame((now += 30)) } }""")
    assert after(120, g=0.8) == 0 and 0.03 < after(320, g=1.2) < 0.3
    after(1, g=0.8, k=1.7)
    page.get_by_role("button", name="Silence").press("Enter")
    assert after(120, g=0.9) == 0 and after(320, g=1.2) > 0.6
    assert after(160, g=0.9) > 0.6
    page.get_by_role("button", name="Silence").press("Enter")
    assert after(80) == 0
    page.get_by_role("button", name="Kick").press("Enter")
    assert after(160) > 0.6
    assert after(200, g=0.8) > 0.6 and after(400, g=0.5) == 0
    after(1, k=2.4)
    page.get_by_role("button", name="Kick").press("Enter")
    assert after(800) > 0.9
    resting = page.evaluate(STATE)
    after(80)
    assert page.evaluate(STATE) == approx(resting, abs=0.01)


def test_the_arrow_keys_move_the_dot(page):
    page.get_by_label("strength k").fill("1.7")
    page.get_by_label("gain g").fill("0.95")
    page.get_by_label("gain g").press("ArrowLeft")
    expect(page.locator(".live-here")).to_have_attribute("d", "M 1.7 -0.9 h 0.001")


def moves(page):
    page.wait_for_timeout(500)
    before = page.evaluate(STATE)
    page.wait_for_timeout(500)
    return page.evaluate(STATE) != before


def test_it_rests_when_paused_or_off_screen(page):
    assert moves(page)
    page.get_by_role("button", name="Pause").click()
    assert not moves(page)
    page.get_by_role("button", name="Run", exact=True).click()
    assert moves(page)
    page.evaluate("scrollTo({top: document.body.scrollHeight, behavior: 'instant'})")
    assert not moves(page)


def test_it_is_light_on_dark_and_fits_a_phone(visit):
    panel = visit("intro", 360, color_scheme="dark").locator(".live")
    panel.page.set_viewport_size({"width": 360, "height": 640})
    assert panel.bounding_box()["height"] < 600
    text, ground = (
        panel.evaluate(f"p => +getComputedStyle(p).{name}.match(/\\d+/)[0]")
        for name in ("color", "backgroundColor")
    )
    assert text > 180 and ground < 60
    assert panel.evaluate("p => p.scrollWidth <= p.parentElement.clientWidth")


def test_with_reduced_motion_it_shows_a_still_run(visit):
    page = visit("intro", reduced_motion="reduce")
    page.locator(".live").scroll_into_view_if_needed()
    assert len(page.locator("[data-series='1']").get_attribute("points").split()) == 400
    assert not moves(page)


def test_the_axis_follows_large_currents(page):
    page.evaluate("document.querySelector('.live').network.x.fill(12)")
    expect(page.locator(".live-top")).to_have_text(re.compile("1[05]"))
