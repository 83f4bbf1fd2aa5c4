configuration:
  verbose:
    name: Ausführliches Protokoll
    description: Schreibt jedes Byte von und zu den Adaptern ins Protokoll. Nur zur Fehlersuche einschalten.
