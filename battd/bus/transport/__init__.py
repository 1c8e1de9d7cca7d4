"""Connections and messages. The only package that imports dbus-next."""
