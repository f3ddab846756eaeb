"""A first look at an image: what each channel shows, and which parts are no culture."""
