"""The speed and growth of waves: on a ring, in a platoon, in a jam, or forced by a probe."""
