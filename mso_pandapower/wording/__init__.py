"""Results in plain words and short tables, for the terminal, notebooks and the report alike.

Results hand over their figures as the records in `records`; nothing here knows the results themselves.
`one_plan`, `optimization` and `sensitivity` each make passages from one kind of record, and `layout` sets
passages as text or HTML. They share `amounts` for numbers and money, `plans` for naming a plan, and `tables`
for headings and cells. What the code and the JSON call `loss`, the reader sees as "total cost".
`fit` words the table of fitted laws.
"""
