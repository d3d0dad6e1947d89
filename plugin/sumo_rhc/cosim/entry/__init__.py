"""Let an equipped car onto the road at the gap that it will keep."""
