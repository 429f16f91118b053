"""Where trips start and end, and how those places join the roads."""
