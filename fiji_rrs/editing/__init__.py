"""A user's corrections: each is kept as a fact, and ownership is solved again around them all."""
