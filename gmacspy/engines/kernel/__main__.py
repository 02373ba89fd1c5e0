"""Build the kernel where it lies: `python -m gmacspy.engines.kernel [--windows]`."""

import click

from gmacspy.engines.kernel import build


@click.command()
@click.option("--windows", is_flag=True, help="Build for 64-bit Windows instead, with ziglang.")
def main(windows: bool) -> None:
    """Compile gmacspy's kernel, which makes fits several times faster."""
    try:
        if windows:
            compiler = build.zig_compiler("win32", "x86_64")
            libraries = build.compile_variants(compiler, "win32", "x86_64")
        else:
            libraries = build.build()
    except (build.BuildError, OSError) as error:
        raise click.ClickException(f"the kernel was not built: {error}") from None
    for library in libraries:
        click.echo(f"Built {library}")


if __name__ == "__main__":
    main()
