"""The connection to the broker, and the topics that lead to and from the runtime."""
