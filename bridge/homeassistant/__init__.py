"""Discovery, and clearing away what earlier runs announced."""
