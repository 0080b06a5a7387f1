"""The functions that `anyged` exports."""
