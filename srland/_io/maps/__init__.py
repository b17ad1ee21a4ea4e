"""Maps. A format is one file here, and one entry of `writing.WRITERS`."""
