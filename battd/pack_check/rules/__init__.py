"""The rules of docs/protocol.md, each with its test."""
