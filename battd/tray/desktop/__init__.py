"""The desktop's protocols, on the session bus: the tray icon, its menu, and notifications."""
