"""What every report is made of: its page, its tables and the look of its plots."""
