"""Each suite has `run(options)`, which returns Markdown by the name of its block in the docs."""
