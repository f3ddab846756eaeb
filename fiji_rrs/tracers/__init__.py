"""Tracers turn evidence into a binary map of centre lines."""
