"""What the process and the machine offer. Nothing here knows about graphs."""
