"""`mse data`."""

import mse
from mse.cli.options import FilesArgument, KeyOption, OutOption, OverwriteOption, StockOption, parse_settings
from mse.terminal import print_line


def data(
    files: FilesArgument,
    settings: KeyOption = None,
    stock: StockOption = None,
    out: OutOption = None,
    overwrite: OverwriteOption = False,
) -> None:
    """Show and plot what is understood of your data, column by column."""
    from mse.batch.folder import free_folder
    from mse.views.text import print_table

    out = out or free_folder("data")
    found = mse.describe_data(files, settings=parse_settings(settings), stock=stock, out=out, overwrite=overwrite)
    print_line(f"Stock: {found.stock}")
    for file, columns in found.columns.groupby("file", sort=False):
        print()
        print_line(str(file))
        print_table(columns.drop(columns="file"))
    print()
    ends = {name: found.series[name].map("{:.6g}".format) for name in ("lowest", "highest")}
    print_table(found.series.assign(**ends))
    print()
    for note in found.notes:
        print_line(f"Note: {note}")
    print(f"The tables and the figure, data.png, are in {out}")
