"""What the plots and the report both draw, free of any way of drawing it."""
