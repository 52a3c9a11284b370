"""The command line: Hydra's flags and overrides in, one run or a sweep out."""

import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Sequence

from hydra._internal.utils import get_args_parser
from hydra.types import RunMode

import esblab
from esblab.driver.console import say
from esblab.lab.composer import Composer
from esblab.lab.messages import run_naming_errors
from esblab.lab.model_arguments import spell_out_models
from esblab.lab.overrides import is_common, parse_overrides
from esblab.lab.single import run_single
from esblab.lab.suites import members


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command and return its exit code."""
    argv = sys.argv[1:] if argv is None else list(argv)
    if "--version" in argv:
        say(f"esblab {esblab.__version__}")
        return 0
    parser = get_args_parser()
    parser.prog, parser.usage = "esblab", "%(prog)s [-m] [MODEL ...] [key=value ...]   (--help says more)"
    args = parser.parse_intermixed_args(argv)
    if args.experimental_rerun:
        parser.error("--experimental-rerun is not supported")
    return run_naming_errors(lambda: _run(parser, args))


def _run(parser: ArgumentParser, args: Namespace) -> int:
    composer = Composer(args.config_name, args.config_dir, args.config_path)
    arguments, models = spell_out_models(args.overrides)
    overrides = parse_overrides(arguments)
    args.overrides = lines = [str(override.input_line) for override in overrides]
    if _show(composer, parser, args):
        return 0

    common = [str(override.input_line) for override in overrides if is_common(override)]
    master = composer.compose(common)
    if not args.multirun and models < 2 and master.hydra.mode != RunMode.MULTIRUN:
        config = master if lines == common else composer.compose(lines)
        if members(config.instance) is None:
            return run_single(composer, config)

    from esblab.lab.sweep.driver import run_sweep

    return run_sweep(composer, master, overrides)


def _show(composer: Composer, parser: ArgumentParser, args: Namespace) -> bool:
    """Answer the flags that ask for information. False if there is none."""
    hydra, name = composer.hydra, composer.config_name
    if args.help:
        hydra.app_help(name, parser, args)
    elif args.hydra_help:
        hydra.hydra_help(name, parser, args)
    elif args.cfg:
        composer.compose(args.overrides)  # for its clearer errors
        hydra.show_cfg(name, args.overrides, args.cfg, args.package, args.resolve)
    elif args.info:
        hydra.show_info(args.info, name, args.overrides)
    elif args.shell_completion:
        hydra.shell_completion(name, args.overrides)
    else:
        return False
    return True
