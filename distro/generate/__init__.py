"""Makes the manual's pages and pictures from the code."""
