"""Which axons are whole and which have broken up, by a small network of its own (docs/degeneration.md)."""
