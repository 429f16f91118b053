"""From a table of roads to directed links."""
