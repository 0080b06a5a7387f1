"""Makes the tests' calls to /collections."""


def keep(service, *parts, **fields):
    """Create a collection with one append for each part, and return a reference to it."""
    kept = {"collection": service.http.post("/collections", json=fields).raise_for_status().json()["id"]}
    for graphs in parts:
        append(service, kept, graphs).raise_for_status()
    return kept


def address(kept):
    return f"/collections/{kept['collection']}"


def append(service, kept, graphs, **options):
    return service.http.post(f"{address(kept)}/graphs", json={"graphs": graphs}, **options)


def size(service, kept):
    return service.http.get(address(kept)).raise_for_status().json()["size"]
