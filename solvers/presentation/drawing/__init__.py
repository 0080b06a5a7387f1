"""Draws the two graphs of an overlay side by side as SVG, for the page, notebooks and files alike.

`figure` is the entry point, and `document` makes a file of it. A figure cuts large graphs into `excerpts`,
and has `molecule_panes` draw molecules and `graph_panes` all else. For those, `arrangement` takes points from
`coordinates` or `stress`, and `placement` fits them into a pane.
"""
