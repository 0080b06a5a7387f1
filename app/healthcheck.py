"""Checks the health of the service on this machine, for the Docker image: `python -m app.healthcheck`.

It runs often, so it must be quick to import.
"""

import os
import re
import sys
from http.client import HTTPConnection, HTTPException

DEFAULT_PORT = 8000
# Under the five seconds that the image gives its health check, so that this can still say why it failed.
_TIMEOUT_SECONDS = 4.5
# Where to reach a service that listens on all addresses, or on the default one.
_LOOPBACK_FOR = {"": "127.0.0.1", "0.0.0.0": "127.0.0.1", "::": "::1"}


def is_service_link(port: str) -> bool:
    """Return whether the value is a Kubernetes service link, and no port.

    Kubernetes sets `ANYGED_PORT=tcp://10.0.0.1:80` in every pod beside a Service named anyged.
    """
    return bool(re.match(r"(tcp|udp|sctp)://", port))


def main() -> None:
    """Print the answer of `/health`, and exit with 0 only if it is 200."""
    host = os.environ.get("ANYGED_HOST", "")
    given_port = os.environ.get("ANYGED_PORT")
    port = int(given_port) if given_port and not is_service_link(given_port) else DEFAULT_PORT
    # Unlike urllib, this knows nothing of `http_proxy`.
    connection = HTTPConnection(_LOOPBACK_FOR.get(host, host), port, timeout=_TIMEOUT_SECONDS)
    try:
        connection.request("GET", "/health")
        response = connection.getresponse()
        print(response.read().decode())
    except (OSError, HTTPException) as error:
        sys.exit(f"The service does not answer: {error}")
    sys.exit(0 if response.status == 200 else 1)


if __name__ == "__main__":
    main()
