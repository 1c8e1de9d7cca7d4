"""battd's D-Bus API, its server and its client, and logind."""
