"""Reading other people's files: `tables` reads any table, and the modules above it say what its columns mean."""
