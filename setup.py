"""Declare the extensions: each ``_cython/NAME.pyx`` becomes ``mapdist._kernels.NAME``."""

import os
import shutil
import sys
from pathlib import Path

import numpy
from Cython.Build import cythonize
from setuptools import Extension, setup

# MAPDIST_CHECKED=1 builds with bounds checks and AddressSanitizer; see docs/contributing.md.
CHECKED = os.environ.get("MAPDIST_CHECKED") == "1"
WINDOWS = sys.platform == "win32"

# Cython finds a .pxd by its module's dotted name, so the sources are laid out that way first.
ROOT = Path("build", "checked" if CHECKED else "cython")
STAGE = ROOT / "mapdist" / "_kernels"
shutil.copytree("_cython", STAGE, dirs_exist_ok=True)
for package in (STAGE, STAGE.parent):
    (package / "__init__.py").touch()

# A fused multiply-add rounds differently, and would tie a seed's stream to the processor.
FLAGS = [] if WINDOWS else ["-O3", "-ffp-contract=off", "-fno-math-errno", "-fno-wrapv"]
QUIET = [] if WINDOWS else ["-g0"]
SANITIZER = ["-fsanitize=address", "-fno-omit-frame-pointer", "-g"] if CHECKED else []
# Workers that are not forked would run this file again.
FORKS = sys.platform == "linux" and sys.version_info < (3, 14)
NUMPY = Path(numpy.get_include())

extensions = [
    Extension(
        f"mapdist._kernels.{source.stem}",
        [(STAGE / source.name).as_posix()],
        include_dirs=[str(NUMPY)],
        library_dirs=[str(NUMPY.parents[1] / "random" / "lib"), str(NUMPY.parent / "lib")],
        libraries=["npyrandom", "npymath"] + ([] if WINDOWS else ["m"]),
        define_macros=[("NPY_NO_DEPRECATED_API", "NPY_1_7_API_VERSION")],
        extra_compile_args=FLAGS + (SANITIZER or QUIET),
        extra_link_args=SANITIZER,
    )
    for source in sorted(Path("_cython").glob("*.pyx"))
]
# Cython's memoryview support is compiled once, rather than into every kernel.
SUPPORT = "mapdist._kernels._support"
extensions.append(Extension(SUPPORT, [(STAGE / "_support.c").as_posix()], extra_compile_args=QUIET))

setup(
    ext_modules=cythonize(
        extensions,
        include_path=[str(ROOT)],
        nthreads=(os.cpu_count() or 1) if FORKS else 0,
        shared_utility_qualified_name=SUPPORT,
        compiler_directives={
            "language_level": 3,
            "boundscheck": CHECKED,
            "initializedcheck": CHECKED,
            "wraparound": False,
            "cdivision": True,
            "auto_pickle": False,
        },
    ),
    options={"build_ext": {"parallel": os.cpu_count()}},
)
