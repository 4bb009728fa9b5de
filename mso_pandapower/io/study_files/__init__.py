"""A study kept in a TOML file and the files that it names. docs/study-file.md lists the keys.

`reader` gathers a file's sections into a raw study, which `io.studies` checks and builds. `schema` says which
key belongs in which section. Four sections have a module each: `network_section`, which may bring a whole
study for the file to extend, `demand_section`, `ties_section` and `loads_section`. `mode_rows` turns the rows
of a table into components with their failure modes, and back. `writer` writes the files that `reader` reads.
"""
