"""The file reader. It turns bytes into a grid of cells, finds the header, gives columns roles, and calls the parser."""
