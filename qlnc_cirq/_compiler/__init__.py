"""From programs to verified circuits, and the portfolio that picks among them."""
