"""What the meters measure: feeds of electricity, as functions of time."""
