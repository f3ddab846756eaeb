"""Read images, and a user's tracings of them."""
