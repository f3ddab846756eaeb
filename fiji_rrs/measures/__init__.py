"""Each measure, defined once: the tables and the reference are made from these definitions."""
