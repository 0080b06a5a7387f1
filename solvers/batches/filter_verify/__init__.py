"""Filters and verifies whole blocks of small pairs in compiled code.

docs/filter-verify.md derives the bounds. `table_builder` makes the `tables` that all the rest read. `counts`
filters a query's targets, and `blocks` takes each remaining pair to the search in `tree`, or to the bound in
`stars`.
"""
