"""Reading and writing files safely, whatever they hold.

`text` reads a file within a size limit and decodes it, with `code_pages` for one that is not UTF-8 and
`toml_mistakes` for a study that was typed by hand. `writing` writes a file whole or not at all, and
`destinations` checks beforehand that nothing of value would be replaced. `formula_guard` keeps a spreadsheet
from running exported text, and `strings` quotes and compares what users wrote.
"""
