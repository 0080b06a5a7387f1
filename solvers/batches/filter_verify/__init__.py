"""Filters and searches whole blocks of small pairs in compiled code. docs/loop.md explains it."""
