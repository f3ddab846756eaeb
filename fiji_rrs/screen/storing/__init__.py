"""Keep the results: the database, the folder, and the tables that are made from them."""
