"""Settings, and the SUMO files made or staged from them."""
