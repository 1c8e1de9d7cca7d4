"""D-Bus. The only package that imports dbus-next."""
