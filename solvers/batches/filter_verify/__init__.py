"""Filters and searches whole blocks of small pairs in compiled code. docs/filter-verify.md explains it."""
