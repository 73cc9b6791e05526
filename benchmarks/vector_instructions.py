"""How many vector instructions the map's kernels compile to, on an x86 processor.

python benchmarks/vector_instructions.py
"""

import os
import re
import sys
import tempfile

ARITHMETIC = re.compile(
    r"^\s*v(?:fn?m|add|sub|mul|min|max|cmp|p(?:add|mul|cmp|min|max))\w*\s.*", re.M
)


def main():
    from generated import lazy_volume
    from numba.core.dispatcher import Dispatcher

    import ionscape

    view = ionscape.build_hierarchy(ionscape.normalise(lazy_volume(6000, 2000, 1))).view()
    view.layout()
    for name, module in sorted(sys.modules.items()):
        for kernel in vars(module).values() if name.startswith("ionscape.") else ():
            if isinstance(kernel, Dispatcher) and kernel.__module__ == name and kernel.signatures:
                lines = ARITHMETIC.findall(kernel.inspect_asm(kernel.signatures[0]))
                wide = [sum(register in line for line in lines) for register in ("zmm", "ymm")]
                print(f"{name}.{kernel.__name__:24} 512-bit {wide[0]:4}  256-bit {wide[1]:4}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as empty:
        os.environ["NUMBA_CACHE_DIR"] = empty  # cached code cannot be inspected
        main()
