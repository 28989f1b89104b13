"""Any circuit in a chip's own gates: recipes for each gate, then steps, then layers."""
