"""Plates: wells, plate maps, and statistics with the well as the replicate."""
