"""From a running cost to a law: in closed form, or solved over the horizon."""
