"""Ways to look at a folder of results: the report, queries, and the viewer that serves both."""
