"""One study a file. Each has a function `print_table`."""
