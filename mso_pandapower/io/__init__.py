"""Everything that is read or written: input files, the tables on a net, and stored results.

From the ground up:

- `files`: text in any encoding, and writing a file whole or not at all.
- `tables`: tables with named columns, from CSV files and workbooks.
- `profiles`: load profiles and their times, from such tables or from pandas.
- `nets`: pandapower nets, from JSON, Excel and MATPOWER files or by the name of a case.
- `series`: time series, from such tables, from pandas, or as a net carries them.
- `studies`: checks a study as it was written, whatever its source, and builds a `Study` from it.
- `mso_tables`: a study kept in the `mso_*` tables of a pandapower net.
- `bundled`: the studies that come with the package.
- `study_files`: a study kept in a TOML file and the files that it names.
- `failure_records`: tables of lives, outage logs and registers, for fitting.
- `results`: results files and checkpoints.
"""
