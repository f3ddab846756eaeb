"""Live, unstained cultures: how much they delay light, and what each kind of microscope makes of that."""
