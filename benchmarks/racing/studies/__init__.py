"""One study to a file. Each has `print_table`."""
