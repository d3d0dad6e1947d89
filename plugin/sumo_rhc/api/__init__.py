"""The public functions: each joins an experiment to its report. Import them from `sumo_rhc`."""
