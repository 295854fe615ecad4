# Compiles the modules in the folder FILES into the folder OUT, but not the folders called LEFT_OUT.
# Usage: compile.py FILES OUT TIME [LEFT_OUT...]
#
# `compileall` would record the time that a source has on the host, and not TIME, which it has in the root.
import marshal
import os
import sys
from importlib.util import MAGIC_NUMBER, cache_from_source

files, out, time, *left_out = sys.argv[1:]
for folder, folders, names in os.walk(files + "/usr/lib"):
    folders[:] = sorted(name for name in folders if name not in left_out)
    for name in sorted(names):
        path = f"{folder}/{name}".removeprefix(files)
        if not path.startswith("/usr/lib/python3") or not name.endswith(".py"):
            continue
        # A link such as `sitecustomize.py` leads into the root, not into the host.
        real = path
        if os.path.islink(files + path):
            real = os.path.normpath(os.path.join(os.path.dirname(path), os.readlink(files + path)))
        if os.path.islink(files + real) or not os.path.isfile(files + real):
            continue
        with open(files + real, "rb") as file:
            source = file.read()
        try:
            code = compile(source, path, "exec", dont_inherit=True)
        except (SyntaxError, ValueError):
            continue  # Whoever imports it is told.
        header = b"".join(number.to_bytes(4, "little") for number in (0, int(time), len(source)))
        compiled = out + cache_from_source(path)
        os.makedirs(os.path.dirname(compiled), exist_ok=True)
        with open(compiled, "wb") as file:
            file.write(MAGIC_NUMBER + header + marshal.dumps(code))
