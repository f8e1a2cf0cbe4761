"""C for users to embed in their own programs: the library of the OU process, and the tables of any law."""
