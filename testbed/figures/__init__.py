"""Measurements that the tests hold to their targets, and the benchmarks print."""
