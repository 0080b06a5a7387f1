"""Defines a graph, reads it from node-link JSON and from files, and packs many graphs into arrays."""
