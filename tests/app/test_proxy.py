"""Tests the service under a prefix, behind nginx as the docs configure it, and from other origins."""

import os
import re
import shutil
import socket
from contextlib import suppress

import httpx
import psutil
import pytest
from pydantic import ValidationError

from anyged import Client
from app.settings import Settings
from benchmarks.jobs import TINY, TINY_DISTANCE, check_stream, hard_request
from benchmarks.service import ROOT, Service, free_port, parse_events, wait_until

NGINX = shutil.which("nginx", path=f"{os.environ['PATH']}:/usr/sbin")
ORIGIN = "https://pages.example"
# Its own limits are tight, so that only the documented block can lift them.
CONFIGURATION = """
daemon off; master_process off; pid nginx.pid; events {{}}
http {{
    access_log off; client_max_body_size 1k; proxy_read_timeout 100ms;
    client_body_temp_path body; proxy_temp_path proxy;
    fastcgi_temp_path fastcgi; uwsgi_temp_path uwsgi; scgi_temp_path scgi;
    server {{ listen 127.0.0.1:{port}; {block} }}
}}
"""


@pytest.fixture(scope="module")
def prefixed(service, tmp_path_factory):
    """Start a second API, under a prefix, on the same broker and workers."""
    settings = {"root_path": "/anyged/", "allowed_origins": f"http://other.example, {ORIGIN}/"}
    settings |= {"workers": 0, "redis_url": service.redis_url, "max_body_bytes": "3MiB"}
    with Service(tmp_path_factory.mktemp("prefixed"), **settings) as api:
        yield api


@pytest.fixture(scope="module")
def proxy(request, tmp_path_factory):
    if not NGINX:
        pytest.skip("nginx is not installed")
    folder, port = tmp_path_factory.mktemp("nginx"), free_port()
    (block,) = re.findall(r"```nginx\n(.*?)```", (ROOT / "docs" / "operations.md").read_text(), re.DOTALL)
    assert block.count("://") == block.count("http://127.0.0.1:8000") == 1
    block = block.replace("http://127.0.0.1:8000", request.getfixturevalue("prefixed").url)
    (folder / "nginx.conf").write_text(CONFIGURATION.format(port=port, block=block))
    process = psutil.Popen([NGINX, "-p", folder, "-c", "nginx.conf", "-e", "stderr"])

    def listens():
        assert process.poll() is None
        with suppress(OSError), socket.create_connection(("127.0.0.1", port)):
            return True

    try:
        wait_until(listens)
        with httpx.Client(base_url=f"http://127.0.0.1:{port}", timeout=60, trust_env=False) as http:
            yield http
    finally:
        process.kill()
        process.wait()


def test_every_address_that_the_service_gives_has_the_prefix(proxy):
    location = proxy.post("/anyged/ged", json=TINY).headers["Location"]
    assert proxy.get(location, params={"wait": 60}).json()["status"] == "finished"
    assert proxy.get(proxy.post("/anyged/collections").headers["Location"]).json()["size"] == 0
    assert proxy.get("/anyged/openapi.json").json()["servers"] == [{"url": "/anyged"}]
    assert proxy.get("/anyged/methods/").headers["Location"] == proxy.base_url.join("/anyged/methods")
    for page in "/anyged/", "/anyged/docs":
        links = re.findall(r'(?:src|href)="((?!#)[^":]+)"', proxy.get(page).text)
        assert links and all(proxy.get(proxy.base_url.join(page).join(link)).is_success for link in links)
    with Client(str(proxy.base_url.join("/anyged"))) as client:
        assert client.solve(**TINY).distance == TINY_DISTANCE


def test_the_services_own_limit_on_bodies_holds(proxy):
    def post(mebibytes):
        body = b'{"source": {}, "target": {}}'.ljust(mebibytes * 2**20)
        return proxy.post("/anyged/ged", content=body, headers={"Content-Type": "application/json"})

    assert post(2).status_code == 202
    assert post(4).json()["limit"] == "ANYGED_MAX_BODY_BYTES"


def test_events_come_as_they_happen_and_a_wait_is_not_cut(proxy):
    with proxy.stream(
        "POST", "/anyged/ged", json=hard_request(), headers={"Accept": "text/event-stream"}
    ) as stream:
        events, location = parse_events(stream.iter_lines()), stream.headers["Location"]
        seen = [next(events) for _ in range(3)]
        assert proxy.get(location, params={"wait": 0.4}).json()["status"] == "running"
        proxy.post(f"{location}/stop")
        assert check_stream(seen + list(events))["result"]["stop_reason"] == "stopped"


def test_only_listed_origins_may_read_answers(prefixed, service):
    def allowed(target, origin, path):
        return target.http.get(path, headers={"Origin": origin}).headers.get("Access-Control-Allow-Origin")

    events = f"/ged/{prefixed.submit(TINY)}/events"
    assert allowed(prefixed, ORIGIN, events) == allowed(prefixed, ORIGIN, "/ged/absent") == ORIGIN
    assert allowed(prefixed, "https://stranger.example", events) is None
    assert allowed(service, ORIGIN, "/methods") is None
    wishes = {"Method": "POST", "Headers": "authorization, content-type, idempotency-key, last-event-id"}
    headers = {f"Access-Control-Request-{name}": value for name, value in wishes.items()}
    assert prefixed.http.options("/ged", headers=headers | {"Origin": ORIGIN}).status_code == 200
    posted = prefixed.http.post("/ged", json=TINY, headers={"Origin": ORIGIN})
    assert "Location" in posted.headers["Access-Control-Expose-Headers"]


@pytest.mark.parametrize(
    "setting",
    [
        {"root_path": "anyged"},
        {"root_path": "https://example.org/anyged"},
        {"allowed_origins": "example.org"},
        {"allowed_origins": "https://example.org/page"},
    ],
)
def test_a_prefix_or_an_origin_that_could_never_match_is_refused(setting):
    with pytest.raises(ValidationError, match="such as"):
        Settings(**setting)
