"""What chips are built from."""
