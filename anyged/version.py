"""Defines the version, in this one place. hatchling reads it from here when it builds the package."""

__version__ = "0.3.0"
