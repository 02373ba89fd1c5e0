"""Compiles the kernel as part of `pip install`. If that fails, gmacspy is installed without it."""

import os
import platform
import runpy
import sys
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

ROOT = Path(__file__).parent
BUILD = runpy.run_path(str(ROOT / "gmacspy" / "engines" / "kernel" / "build.py"))
IS_WANTED = os.environ.get("GMACSPY_KERNEL", "").lower() != "off"


def has_ziglang() -> bool:
    """Whether ziglang is published for this machine. To require it elsewhere would stop pip."""
    if sys.platform == "darwin" and int(platform.mac_ver()[0].split(".")[0]) < 12:
        return False
    is_known_system = sys.platform in ("win32", "darwin", "linux")
    return is_known_system and BUILD["processor"]() in ("x86_64", "aarch64")


class KernelBuild(BuildHookInterface):
    def dependencies(self) -> list[str]:
        if IS_WANTED and has_ziglang() and not BUILD["system_compiler"]():
            return ["ziglang>=0.13,<0.18"]
        return []

    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        if not IS_WANTED:
            return
        try:
            libraries = BUILD["build"]()
        except (BUILD["BuildError"], OSError) as error:
            self.app.display_warning(
                f"gmacspy will use NumPy, as its kernel was not built: {error}"
            )
            return
        if version == "editable":  # which uses the libraries where they are
            return
        build_data["artifacts"] += [f"/{each.relative_to(ROOT).as_posix()}" for each in libraries]
        build_data["pure_python"], build_data["infer_tag"] = False, True
