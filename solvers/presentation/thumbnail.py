"""Defines a search hit's thumbnail. The API and the client import this, and not the code that draws one."""

from typing import TypedDict

THUMBNAIL_WIDTH, THUMBNAIL_HEIGHT = 180, 96


class Thumbnail(TypedDict):
    """Holds a graph's SMILES if it is a molecule, and its picture unless it is empty or too large."""

    smiles: str | None
    svg: str | None
