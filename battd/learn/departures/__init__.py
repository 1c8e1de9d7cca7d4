"""When the machine leaves the charger, and how much charge it then needs."""
