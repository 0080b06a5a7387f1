"""Provides the services that tests share. A test that kills processes or changes settings starts its own."""

import pytest

from benchmarks.service import Service


@pytest.fixture(scope="session")
def service(tmp_path_factory):
    """Yield the usual service. Its limit on nodes is low, so that a small request can exceed it."""
    with Service(tmp_path_factory.mktemp("service"), workers=3, threads=2, max_nodes=5000) as running:
        yield running


@pytest.fixture(scope="module")
def strict_service(tmp_path_factory):
    """Yield a service that takes only small bodies. Few tests need it, and it takes CPU time while idle."""
    with Service(tmp_path_factory.mktemp("strict"), workers=1, threads=1, max_body_bytes=16_384) as running:
        yield running
