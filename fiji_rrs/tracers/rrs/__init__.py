"""Random-Reaction-Seed tracing (Li, Corey and Zhu 2019)."""
