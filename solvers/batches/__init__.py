"""Compares many graphs at once: distance matrices, nearest neighbours and listed pairs.

`batch` checks a request, and `plan` divides its pairs into parts. `work` runs one part, through
`filter_verify` and `pair_solver`, and writes `records`. `results` reads the answer from those. A source is a
*row* and a target a *column* throughout.
"""
