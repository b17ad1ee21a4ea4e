"""Travel times and routes, on plain arrays. A place is a row and a column, whole at the centre of a cell."""
