"""Find the images among a user's files."""
