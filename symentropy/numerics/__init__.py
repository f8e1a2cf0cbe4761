"""General numerical tools. They know no physics."""
