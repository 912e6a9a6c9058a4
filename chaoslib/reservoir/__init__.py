"""Linear readouts. `ridge`, `force` and `replay` drive the `runner`, and return a `readout`."""
