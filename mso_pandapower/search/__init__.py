"""The search for the plan with the least loss (total cost), and how that plan moves with prices.

`space` lists the plans to choose from, with `splits` for the ways to arrange a group's teams. `race` compares
plans on the same histories and drops those that `paired_tests` shows to be worse. `methods` builds each way
of searching from races, and `confirmation` then runs the winner on fresh samples. `trials` holds the
statistics of the plans tried, which `optimization` offers to the user and `sensitivity` prices anew.
"""
