"""Filters and searches whole blocks of small pairs in compiled code. docs/search.md explains it."""
