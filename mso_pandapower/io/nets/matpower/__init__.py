"""MATPOWER cases as pandapower nets. docs/matpower.md says what each column becomes."""
