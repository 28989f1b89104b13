"""What a circuit costs: counts, time, and error under a noise model."""
