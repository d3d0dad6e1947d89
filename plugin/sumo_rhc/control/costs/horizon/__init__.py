"""The receding horizon, solved for every car at every step."""
