"""Which clusters carry the load: a file for each policy, and one guard behind them."""
