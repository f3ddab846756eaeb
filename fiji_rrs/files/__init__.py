"""Read images and profiles; write tables, ROIs, SWC and pictures."""
