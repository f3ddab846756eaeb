"""Nuclei, from a nuclear stain and a small U-Net of their own."""
