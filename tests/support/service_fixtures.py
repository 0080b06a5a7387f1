"""The service that tests share. A test that kills processes or changes settings starts its own."""

import pytest

from tests.support.service import Service


@pytest.fixture(scope="session")
def service(tmp_path_factory):
    """Its limit on nodes is low, so that a test can pass it with a small request."""
    with Service(tmp_path_factory.mktemp("service"), workers=3, threads=2, max_nodes=5000) as running:
        yield running


@pytest.fixture(scope="session")
def strict_service(tmp_path_factory):
    """It takes only small bodies."""
    with Service(tmp_path_factory.mktemp("strict"), workers=1, threads=1, max_body_bytes=16_384) as running:
        yield running
