"""`verify` and `verify_route`, which share nothing with any search."""
