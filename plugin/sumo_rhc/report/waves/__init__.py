"""Measured waves for people, alone and beside their predictions."""
