"""The studies that come with the package. Their numbers and sources are under data/.

`catalogue` finds a study by its name. `hydro_net` and `hydro_graph` build two forms of the paper's hydro
plant from `hydro_data`. `rts24` (as in the paper) and `rts79` (as published) build two forms of the IEEE
Reliability Test System from `rts_data`. `rbts_bus2` builds a distribution grid. `assembly` reads the data
files and turns keys into a `Study`.

"The paper" is George-Williams and Patelli (2017).
"""
