"""Tests, with the literal reference implementations that they share."""
