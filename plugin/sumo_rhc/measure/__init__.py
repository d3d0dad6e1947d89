"""Trajectories to fields, waves and traffic figures, blind to laws and theory."""
