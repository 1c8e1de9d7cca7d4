"""A multi-cluster pack, through its controller."""
