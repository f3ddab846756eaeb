"""Adapt a network to a laboratory's own images, from its tracings and outlines."""
