"""`python -m mso_pandapower` is `mso`."""

from mso_pandapower.cli import main

if __name__ == "__main__":
    main(prog_name="mso")
