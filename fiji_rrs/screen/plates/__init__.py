"""Plates: the names of wells, and plate maps."""
