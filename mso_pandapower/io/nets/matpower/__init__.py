"""MATPOWER cases as pandapower nets. docs/matpower.md says what each column becomes.

`files` gets the fields of a case from a .mat or a .m file. For the latter, `script` follows the statements,
`expressions` works out their values, and `arrays` does MATLAB's arithmetic. `case` checks the tables and
gives them the names in `columns`. `net` makes the net, and `notes` lists what the net does not honour.
"""
