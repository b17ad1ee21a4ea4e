import srland
from srland._kernels.precompile import signatures
from tests.helpers import fields, mapped


def test_a_map_calls_each_kernel_as_it_is_compiled_ahead():
    mapped(srland.MultiscaleLand(), *fields(230, 230, 3), 30)
    for kernel, signature in signatures().items():
        assert signature in kernel.signatures, kernel.__name__
