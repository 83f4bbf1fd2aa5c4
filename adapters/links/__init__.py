"""The ways to an adapter."""
