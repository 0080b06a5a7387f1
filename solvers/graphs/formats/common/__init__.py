"""Holds what several readers share: comment lines, typed values, safe XML, and what writers add."""
