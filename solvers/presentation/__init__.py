"""Shows results to people: as text, tables, NetworkX graphs and drawings. Nothing here is compiled.

`overlay` lays the target over the source, and all else reads that. A result imports these modules only when
one of its methods needs them.
"""
