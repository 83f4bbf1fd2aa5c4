"""The page and its API. Nothing of this is imported without `web:`."""
