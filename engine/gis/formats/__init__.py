"""Networks that come as more than one layer, with conventions of their own."""
