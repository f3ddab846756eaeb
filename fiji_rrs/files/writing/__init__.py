"""Write results as tables, ROIs, SWC and text."""
