"""The loop: sense, decide, actuate, record. Only this package talks to a running SUMO."""
