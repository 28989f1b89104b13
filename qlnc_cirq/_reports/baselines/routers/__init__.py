"""Other routers, each set up as its own users would, to stand beside `route`."""
