"""The page as a browser shows it, from a local file and with nothing beside it."""

import shutil

import pytest

from tests.report.conftest import HOSTILE

BROWSERS = ("chromium", "chromium-browser", "google-chrome", "chrome", "msedge")
BROWSER = next(filter(None, map(shutil.which, BROWSERS)), None)


@pytest.mark.slow
@pytest.mark.skipif(not BROWSER, reason=f"none of {', '.join(BROWSERS)} is on the PATH")
def test_the_page_stands_alone_and_opens_with_the_verdict(overlay, tmp_path):
    api = pytest.importorskip("playwright.sync_api")
    shutil.copy(overlay / "index.html", tmp_path)
    address, requests, errors = (tmp_path / "index.html").as_uri(), [], []
    with api.sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=BROWSER)
        page = browser.new_page(offline=True, viewport={"width": 1280, "height": 800})
        page.on("request", lambda request: requests.append(request.url))
        page.on("console", lambda message: errors.append(message.text))
        page.goto(address)

        tiles = page.locator(".tile strong")
        assert tiles.first.inner_text() == "Converged"
        assert tiles.nth(3).inner_text().endswith(" t")
        assert tiles.nth(3).bounding_box()["y"] < 400
        assert page.locator("h3").all_inner_texts() == ["fit", HOSTILE]
        assert "<script>x</script>" in page.title()
        assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")

        folded = page.locator("#figure-size_residuals_2")
        assert not folded.locator("img").is_visible()
        folded.locator("summary").click()
        assert folded.locator("img").is_visible()
        page.get_by_role("link", name="Parameters").click()
        assert abs(page.get_by_role("heading", name="Parameters").bounding_box()["y"]) < 50
        for width in (1280, 420):
            page.set_viewport_size({"width": width, "height": 800})
            assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert [url for url in requests if not url.startswith("data:")] == [address]
    assert not errors
