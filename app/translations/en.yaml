configuration:
  verbose:
    name: Verbose log
    description: Write every byte to and from the adapters to the log. Use it only to find a fault.
