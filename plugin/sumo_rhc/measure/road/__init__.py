"""A SUMO network, and the roads through it along which traffic is measured."""
