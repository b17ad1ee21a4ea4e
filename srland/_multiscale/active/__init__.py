"""Active learning: queries, outliers, suspect answers and trips."""
