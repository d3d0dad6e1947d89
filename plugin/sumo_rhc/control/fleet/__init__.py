"""What stands around a law: who is equipped, with which hardware, within which limits."""
