"""Turn fields into jobs, and have the jobs done."""
