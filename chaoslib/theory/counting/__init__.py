"""The mean number of fixed points, by the Kac-Rice formula."""
