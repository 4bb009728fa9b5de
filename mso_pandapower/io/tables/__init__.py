"""Tables in CSV files and xlsx workbooks, as people and their programs write them.

`csv_rows` and `workbooks` turn a file into rows of cells, and `sheets` finds the header and the data among
them. `cells` says what one cell means, with `number_text` for the regional spellings of numbers. `reader`
matches the headers to the columns that the caller expects, and converts each cell.
"""
