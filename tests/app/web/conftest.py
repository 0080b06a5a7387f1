import os
import shutil
from urllib.parse import urlsplit

import pytest

from benchmarks.service import Service
from tests.app.web.driver import KEY, Driver

BROWSERS = ("chromium", "chromium-browser", "google-chrome")
PATIENCE_MS = 60_000
# Emulating a graphics card costs more CPU time than drawing without one.
NO_GPU = ("--disable-gpu", "--disable-software-rasterizer")


@pytest.fixture(scope="package")
def browser():
    playwright = pytest.importorskip("playwright.sync_api", reason="the page's tests need Playwright")
    path = os.environ.get("ANYGED_TEST_BROWSER") or next(filter(None, map(shutil.which, BROWSERS)), None)
    if not path:
        pytest.skip("the page's tests need Chromium: put it on PATH, or name it in ANYGED_TEST_BROWSER")
    playwright.expect.set_options(timeout=PATIENCE_MS)
    offline = ["--no-proxy-server", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
    with playwright.sync_playwright() as engines:
        yield engines.chromium.launch(executable_path=path, args=[*offline, *NO_GPU])


@pytest.fixture(scope="package")
def tab(browser):
    """Open one tab for all tests, since opening a tab takes longer than most of them."""
    tab = browser.new_page()
    tab.set_default_timeout(PATIENCE_MS)
    return tab


@pytest.fixture
def page(tab, service):
    """Fails the test on a script error, a breach of the page's policy, or a request to another host."""
    faults = []
    listeners = {
        "pageerror": lambda error: faults.append(error.stack),
        "console": lambda message: "Content Security Policy" in message.text and faults.append(message.text),
        "request": lambda sent: urlsplit(sent.url).hostname in ("127.0.0.1", None) or faults.append(sent.url),
    }
    for event, listener in listeners.items():
        tab.on(event, listener)
    tab.set_viewport_size({"width": 1280, "height": 900})
    yield Driver(tab, service)
    for event, listener in listeners.items():
        tab.remove_listener(event, listener)
    assert not faults


@pytest.fixture(scope="package")
def keyed_service(service, tmp_path_factory):
    """Start a second API, with a key, on the same broker and workers."""
    with Service(
        tmp_path_factory.mktemp("keyed"), workers=0, redis_url=service.redis_url, api_key=KEY
    ) as api:
        yield api
