"""What outlasts the process: the state folder and its database."""
