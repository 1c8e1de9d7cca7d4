"""Reads and writes registers, over Modbus or SMBus."""
