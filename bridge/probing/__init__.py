"""Finding out what is attached, for the tools and the page: ports, chips, and what to write about them."""
