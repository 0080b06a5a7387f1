"""Reads tables, as delimited text or in a workbook, that hold edges, nodes, a matrix or molecules.

`rows` splits a text into cells, and `text` decides what the table holds. For a list of edges, `edge_header`
or `headerless` finds its `Layout`, and `edge_list` builds the graph.
"""
