"""`compare`, `sweep`, and their tables and charts."""
