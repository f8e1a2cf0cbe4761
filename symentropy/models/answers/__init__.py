"""The rows of the table: each restates a question as its method wants it, and wraps the result in a law."""
