"""`distribute` and its `Result`: Bell and GHZ states where they are asked for."""
