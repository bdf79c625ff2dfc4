"""Tables that describe the data and their gaps."""
