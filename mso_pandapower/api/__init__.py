"""The functions that scripts call.

`create` describes a study on a net, and `states` looks at one without simulating. `runs` has `simulate` and
`optimize`, which hand their work to `execution`; that shows its `progress`, has `run_notes` say what the
figures may hide, and passes the results to `outputs`. `results` has what can be done with them afterwards.
`sources` turns whatever a user passes into a study or results. `fitting` has `fit`.
"""
