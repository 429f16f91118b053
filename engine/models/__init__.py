"""Route choice models, one to a module: link costs in, flows out."""
