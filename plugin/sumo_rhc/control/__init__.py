"""Laws, their parameters, and sensor and actuator models."""
