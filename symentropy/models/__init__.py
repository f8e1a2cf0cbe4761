"""What the user describes: models, starts and quantities; and the table that chooses a method for them."""
