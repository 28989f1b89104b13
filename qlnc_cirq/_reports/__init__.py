"""What users call and hold: distribute, compare, results, sweeps and pictures."""
