"""Finds the molecules of a library that are nearest to a query. It needs RDKit."""

from pathlib import Path

from anyged import Collection, nearest_neighbors

DRUGS = {
    "aspirin": "CC(=O)Oc1ccccc1C(=O)O",
    "caffeine": "Cn1cnc2c1c(=O)n(C)c(=O)n2C",
    "fenoprofen": "CC(C(=O)O)c1cccc(Oc2ccccc2)c1",
    "flurbiprofen": "CC(C(=O)O)c1ccc(-c2ccccc2)c(F)c1",
    "ibuprofen": "CC(C)Cc1ccc(cc1)C(C)C(=O)O",
    "naproxen": "COc1ccc2cc(ccc2c1)C(C)C(=O)O",
    "paracetamol": "CC(=O)Nc1ccc(O)cc1",
}
KETOPROFEN = "CC(C(=O)O)c1cccc(c1)C(=O)c1ccccc1"

# A collection is read once. It also takes a file of SMILES or SDF, and `save` keeps it for later.
library = Collection(list(DRUGS.values()))
found = nearest_neighbors([KETOPROFEN], library, k=3)

hits = found.neighbors[0]
for hit in hits:
    print(list(DRUGS)[hit["index"]], hit["distance"])
print("proved to be the nearest:", found.exact[0])
Path("search_molecules.svg").write_text(found.pair(0, hits[0]["index"]).to_svg(), encoding="utf-8")
