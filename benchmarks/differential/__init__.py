"""Puts random problems through every entry of the library, and holds each answer against brute force."""
