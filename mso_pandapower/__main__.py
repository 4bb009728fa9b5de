"""`python -m mso_pandapower` is `mso`."""

from mso_pandapower.cli import main
from mso_pandapower.cli.quick_start import prepare_process

if __name__ == "__main__":
    prepare_process()
    main(prog_name="mso")
