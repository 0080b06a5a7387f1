import shutil

import pytest

from tests.support.commands import EXAMPLES, invoke


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    shutil.copytree(EXAMPLES, tmp_path / "graphs")
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("ANYGED_URL", raising=False)


@pytest.fixture(params=["here", "service"])
def anyged(request):
    url = ["--url", request.getfixturevalue("service").url] if request.param == "service" else []
    return lambda *arguments, **options: invoke(*arguments, *url, **options)
