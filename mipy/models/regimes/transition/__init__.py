"""How rows come by their classes, and how classes follow one another in time."""
