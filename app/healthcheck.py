"""`python -m app.healthcheck` asks the service on this machine, for the image. It must be quick to import."""

import os
import re
import sys
from http.client import HTTPConnection, HTTPException

DEFAULT_PORT = 8000
_ANY_ADDRESS = {"": "127.0.0.1", "0.0.0.0": "127.0.0.1", "::": "::1"}


def is_service_link(port: str) -> bool:
    """Kubernetes sets `ANYGED_PORT=tcp://10.0.0.1:80` in every pod beside a Service named anyged."""
    return bool(re.match(r"(tcp|udp|sctp)://", port))


def main() -> None:
    host, port = os.environ.get("ANYGED_HOST", ""), os.environ.get("ANYGED_PORT")
    # Unlike urllib, this knows nothing of `http_proxy`.
    connection = HTTPConnection(
        _ANY_ADDRESS.get(host, host), int(port) if port and not is_service_link(port) else DEFAULT_PORT, 4.5
    )
    try:
        connection.request("GET", "/health")
        response = connection.getresponse()
        print(response.read().decode())
    except (OSError, HTTPException) as error:
        sys.exit(f"The service does not answer: {error}")
    sys.exit(response.status != 200)


if __name__ == "__main__":
    main()
