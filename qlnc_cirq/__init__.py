"""Long-range entanglement in constant depth, by quantum linear network coding.

`__init__.pyi` lists the whole public surface. Its names load on first use, so that the `qlnc`
command can print its help without importing Cirq.
"""

import lazy_loader as _lazy_loader

__getattr__, __dir__, __all__ = _lazy_loader.attach_stub(__name__, __file__)
