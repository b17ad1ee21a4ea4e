"""Speed, memory and accuracy measurements. Nothing here is installed with the library."""
