"""The simulated controller's side of Modbus and SMBus."""
