"""Qt widgets. No modelling happens here."""
