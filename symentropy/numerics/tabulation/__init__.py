"""A smooth function at very many points: fitted once, and then looked up."""
