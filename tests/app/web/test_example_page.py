"""The gallery's page follows a job from another origin, in a real browser."""

import shutil
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

from benchmarks.service import ROOT, Service


def test_the_example_page_shows_the_bounds_and_the_distance(browser, service, tmp_path):
    folder = shutil.copytree(ROOT / "examples", tmp_path / "examples")
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=folder)) as files:
        threading.Thread(target=files.serve_forever, args=(0.01,), daemon=True).start()
        origin = f"http://127.0.0.1:{files.server_port}"
        with Service(tmp_path, workers=0, redis_url=service.redis_url, allowed_origins=origin) as api:
            page = folder / "follow_job.html"
            page.write_text(page.read_text().replace("http://127.0.0.1:8000", api.url))
            tab = browser.new_page()
            tab.goto(f"{origin}/follow_job.html")
            outcome = tab.locator("#outcome", has_text="(optimal)").inner_text()
            last_bound = tab.locator("#bounds li").last.inner_text()
            tab.close()
        files.shutdown()
    _, lower, _, upper = last_bound.split()
    assert lower == upper and outcome == f"The distance is {upper} (optimal)."
