"""`init --from`: a configuration from one for mqtt-io, as its release 2.7.0 reads it."""
