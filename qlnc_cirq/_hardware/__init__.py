"""Native gates, noise, experiments and exports."""
