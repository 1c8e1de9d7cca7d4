"""The tray applet and its notifications. It runs as the user, on the public D-Bus API alone."""
