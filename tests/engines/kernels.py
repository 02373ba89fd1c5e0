"""The builds of the kernel that this machine can run, as test parameters."""

import pytest

from gmacspy.engines.kernel import Kernel, load_kernel
from gmacspy.engines.kernel.build import library_path

needs_kernel = pytest.mark.skipif(
    not load_kernel(), reason="no kernel; `python -m gmacspy.engines.kernel` builds it"
)
KERNELS = [pytest.param(None, marks=needs_kernel)]
if best := load_kernel():
    variants = ("plain", "avx2") if best.has_avx2 else ("plain",)
    KERNELS = [pytest.param(Kernel(library_path(each)), id=each) for each in variants]
