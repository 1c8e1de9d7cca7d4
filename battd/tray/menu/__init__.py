"""The tray's menu."""
