"""Many paired runs: controllers by penetration rates by seeds, here or on a cluster."""
