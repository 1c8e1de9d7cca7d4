"""`make install` and `make uninstall`. Standard library only."""
