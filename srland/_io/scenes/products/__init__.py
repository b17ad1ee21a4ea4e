"""Sensor products: what each says of its bands, its place, its no-data and its clouds."""
