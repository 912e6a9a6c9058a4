"""The theory of infinitely large networks. It never imports `chaoslib.dynamics`."""
