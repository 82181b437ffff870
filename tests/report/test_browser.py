"""The page in headless Chromium. Every test also fails on a console message or a request."""

import re
import shutil

import pytest

import dmsms_dask as dd
from tests.report.studies import HOSTILE_NAMES, means_of, x_of
from tests.support import EXAMPLES

pytestmark = pytest.mark.system

QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    assert chromium, "these tests need chromium on PATH"
    with sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=chromium, args=QUIET)


@pytest.fixture
def opened(browser, tmp_path):
    page, file, events = browser.new_page(offline=True), tmp_path / "report.html", []
    page.on("console", lambda message: events.append(message.text))
    page.on("pageerror", lambda error: events.append(str(error)))
    page.on("request", lambda request: events.append(request.url))

    def show(study):
        page.goto(dd.write_report(study, file).as_uri())
        return page

    yield show
    page.close()
    assert events == [file.as_uri()]


def prefix_of(page):
    return page.get_attribute("#map-plot", "data-prefix")


def pick_x(page):
    """The red dot's place, read against the axis's own labels."""
    zero, half = (page.locator("#map-plot").get_by_text(t, exact=True) for t in ("0", "1/2"))
    left, right = float(zero.last.get_attribute("x")), float(half.get_attribute("x"))
    return (float(page.get_attribute("#map-pick", "cx")) - left) / (right - left) / 2


def test_the_map_zooms_by_click_and_by_key(opened, study):
    page, pick = opened(study), study.best.strategy
    assert page.inner_text("#map-view") == "512 strategies."
    assert pick_x(page) == pytest.approx(x_of(pick), abs=1e-5)
    page.hover("#map-pick", force=True)
    assert f"mean {study.best.mean:,.0f} from" in page.inner_text("#map-reading")

    page.click(f'[data-choice="{pick[:2]}"]')
    assert prefix_of(page) == pick[:2]
    assert pick_x(page) == pytest.approx(x_of(pick[2:]), abs=1e-5)
    page.click("#zoom-reset")
    page.get_by_role("button", name="Refresh in 2028", exact=True).click()
    assert page.inner_text("#map-view").startswith("256 strategies. Fixed up to 2028: a refresh")
    page.get_by_role("button", name="No refresh in 2029", exact=True).press("Enter")
    assert prefix_of(page) == "10"
    page.click("#zoom-out")
    assert prefix_of(page) == "1"


def test_the_map_zooms_past_33_decisions(opened, long_study):
    page, strategies = opened(long_study), list(means_of(long_study))
    for choice in ["1", *["00"] * 24]:
        page.click(f'[data-choice="{choice}"]')
    inside = [strategy for strategy in strategies if strategy.startswith("1" + "0" * 48)]
    assert page.inner_text("#map-view").startswith(f"{len(inside)} strategies.")
    paths = "".join(page.get_attribute(f"#map-{kind}", "d") for kind in ("screened", "survivors"))
    assert len(set(re.findall(r"M(\d+)", paths))) >= 6
    assert page.get_attribute('[data-choice="11"]', "role") is None  # a third refresh


def test_a_million_strategies_fit_in_5_mb_and_zoom_to_the_pick(opened, tmp_path):
    keys = {"selection.delta": 40_000, "storage.keep": "summaries"}
    study = dd.run(dd.load_scenario(EXAMPLES / "million.toml", keys))
    page = opened(study)
    assert (tmp_path / "report.html").stat().st_size < 5e6
    for fixed in range(20):
        assert page.inner_text("#map-view").startswith(f"{2 ** (20 - fixed):,} strategies")
        page.click("#zoom-pick")
    assert prefix_of(page) == study.best.strategy
    page.click("#zoom-reset")
    for _ in range(7):
        page.click('[data-choice="11"]')
    assert page.inner_text("#map-view").startswith("64 strategies")
    assert page.locator("#map-pick").count() == 0


def test_names_are_shown_as_text_and_the_page_prints(opened, hostile_study):
    page = opened(hostile_study)
    assert page.title() == HOSTILE_NAMES[0]
    assert set(HOSTILE_NAMES) <= set(page.locator("td").all_inner_texts())
    assert page.locator("img").count() == 0
    page.emulate_media(media="print")
    assert page.is_visible("#map-plot") and not page.is_visible("#zoom-out")
    assert 3 <= len(re.findall(rb"/Type /Page\b", page.pdf(format="A4"))) <= 7
