"""Tables of any origin: their fields, the evidence about them, the decision on it, and the reading of their rows."""
