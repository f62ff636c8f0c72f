"""`mse data`."""

import mse
from mse.cli.options import FilesArgument, KeyOption, OutOption, OverwriteOption, StockOption, parse_settings


def data(
    files: FilesArgument,
    settings: KeyOption = None,
    stock: StockOption = None,
    out: OutOption = None,
    overwrite: OverwriteOption = False,
) -> None:
    """Show and plot what is understood of your data, column by column."""
    from mse.batch.folder import free_folder

    out = out or free_folder("data")
    found = mse.describe_data(files, settings=parse_settings(settings), stock=stock, out=out, overwrite=overwrite)
    print(found)
    print(f"The tables and the figure, data.png, are in {out}")
