"""Tests that a service without a key refuses what a foreign page in a browser would send to loopback."""

import pytest
from pydantic import ValidationError

from app.settings import Settings
from benchmarks.service import Service


def status(service, method, path, **headers):
    sent = {name.replace("_", "-"): value.format(port=service.port) for name, value in headers.items()}
    response = service.http.request(method, path, headers=sent)
    return response.json()["limit"] if response.status_code == 403 else response.status_code


@pytest.mark.parametrize("origin", ["https://pages.example", "null", "http://localhost:1", "http://[x"])
def test_a_foreign_page_cannot_write(service, origin):
    before = service.http.get("/collections").json()
    for method, path in ("POST", "/collections"), ("POST", "/ged/0/stop"), ("DELETE", "/collections/0"):
        assert status(service, method, path, origin=origin) == "ANYGED_ALLOWED_ORIGINS"
    assert status(service, "GET", "/costs", origin=origin) == 200
    assert service.http.get("/collections").json() == before


@pytest.mark.parametrize("name", ["pages.example", "127.0.0.1.pages.example", "Localhost.example."])
def test_a_foreign_name_at_the_own_port_can_neither_read_nor_write(service, name):
    page = {"host": name + ":{port}", "origin": f"http://{name}:{{port}}", "sec_fetch_site": "same-origin"}
    for method, path in ("GET", "/"), ("GET", "/collections"), ("POST", "/collections"):
        assert status(service, method, path, **page) == "ANYGED_ALLOWED_HOSTS"


@pytest.mark.parametrize(
    "headers",
    [
        {"host": "LOCALHOST:{port}", "origin": "http://localhost:{port}"},
        {"host": "[::1]:{port}", "origin": "http://127.0.0.1:{port}"},
        {"host": "ged.example", "origin": "https://ged.example"},
        {"host": "ged.example:1", "origin": "http://ged.example:1"},
        {"origin": "https://ged.example", "sec_fetch_site": "same-origin"},
    ],
)
def test_the_own_page_writes_also_through_a_proxy_or_a_tunnel(service, headers):
    assert status(service, "DELETE", "/collections/0", **headers) == 404


def test_the_settings_allow_more_names_and_origins(tmp_path):
    settings = {"allowed_hosts": "Ged.Example, other.example:80", "allowed_origins": "https://pages.example"}
    with Service(tmp_path, workers=0, **settings) as service:
        for name, answer in ("ged", 200), ("other", 200), ("pages", "ANYGED_ALLOWED_HOSTS"):
            assert status(service, "GET", "/costs", host=name + ".example:{port}") == answer
        assert status(service, "POST", "/collections", origin="https://pages.example") == 201
    with pytest.raises(ValidationError, match="a name such as"):
        Settings(allowed_hosts="http://ged.example")
