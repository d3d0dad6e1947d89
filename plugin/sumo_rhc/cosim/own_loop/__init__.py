"""The fleet in a TraCI loop of the user's, where others command the vehicles too."""
