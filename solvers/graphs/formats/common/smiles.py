"""Tells SMILES from other words by their spelling alone, so that RDKit is needed only for molecules."""

import re

_ATOM = r"(?:Cl|Br|[BCNOPSFIbcnops*]|\[\d*[A-Za-z*][^\[\]\s]*+\])"
SMILES = re.compile(rf"{_ATOM}(?:{_ATOM}|[-=#$:/\\().%\d]|->|<-)*+")
_CHAIN_OR_RING = re.compile(r"CC[CNO(]|[CNO]CC|[Cc]1[Ccnos=]|C\(|C[=#]")
_NO_RING_DIGIT = re.compile(r"\[[^\[\]]*+\]|\D")


def is_plausible(word: str) -> bool:
    """Return whether the word is spelt as SMILES and closes its rings, unlike ids such as `C1` or `NOS2`."""
    if not SMILES.fullmatch(word):
        return False
    digits = _NO_RING_DIGIT.sub("", word)
    return all(digits.count(digit) % 2 == 0 for digit in set(digits))


def all_smiles(cells: list[str]) -> bool:
    """Return whether all cells are SMILES, and at least half hold a chain or a ring.

    Names such as `C`, `CO` or `C11` are SMILES by chance.
    """
    if not cells or not all(map(SMILES.fullmatch, cells)):
        return False
    return 2 * sum(bool(_CHAIN_OR_RING.search(cell)) for cell in cells) >= len(cells)
