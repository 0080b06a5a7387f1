import pytest

from anyged import solve

pytest.importorskip("rdkit")


@pytest.mark.parametrize(
    ("first", "second", "distance"),
    [
        ("CCO", "CC=O", 1),  # one bond's order
        ("CCO", "CCN", 2),  # an oxygen is no nitrogen
        ("C", "O", 0),  # atoms cost nothing
        ("c1ccccc1", "C1CCCCC1", 3),  # six aromatic bonds of 1.5
        ("CC[O-]", "CCO", 0),  # only the element counts
        ("CC1=C(C(=CC=C1)O)N", "CC1=C(C=CC(=C1)O)N", 2),
    ],
)
def test_mces_distance(first, second, distance):
    result = solve(*({"format": "smiles", "data": smiles} for smiles in (first, second)), costs="mces")
    assert (result.distance, result.optimal) == (distance, True)
