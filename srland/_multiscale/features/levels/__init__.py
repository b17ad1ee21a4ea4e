"""The pyramid's levels: walks between nearby cells, and averages from one level to the next."""
