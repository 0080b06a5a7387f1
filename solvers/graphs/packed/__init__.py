"""Packs many graphs into a few flat arrays, which a file can hold and processes can share."""
