"""Tools that build the sample and its maps."""
