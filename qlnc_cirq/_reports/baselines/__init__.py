"""Other tools on the same jobs, each set up as its own users would run it."""
