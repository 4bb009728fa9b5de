"""The load flow: given each element's level, how much load is shed, and which elements are in Shutdown.

`load_flow` is the way in. It settles and remembers the states of the network that `study_network` builds.
`switching` decides which units stop and which ties close, and `allocation` which loads are shed.

All of them get the least shedding from `solver`. That tries the screens first: the compiled code in `kernel`,
which answers only what it can prove. `screen` lays a grid out for them, with `factorisation`,
`usual_dispatch`, `saved_bases` and `spanning_forest`. Any other state goes to HiGHS, in `program`.
`cross_check` compares answers with `rundcopp`, and `ac_states` turns a state into a net for `runpp`.
"""
