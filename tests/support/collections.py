"""The calls that the tests make to /collections."""


def keep(service, *parts, **fields):
    """A reference to a new collection, with one append for each part."""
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
