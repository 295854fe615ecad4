#!/bin/bash
# A shell with its tools, two interpreters and a compiler.

gives "GNU coreutils" sh -c 'sort --version'
mkdir -p a/b && seq 1000 >a/b/numbers && ln -s b a/link && cp -a a copy
gives $'1000\n999' head -2 <(sort -rn copy/link/numbers)
gives "3893 regular file" stat -c '%s %F' copy/b/numbers

# `awk`, `lua` and `cc` are alternatives.
gives mawk awk -W version
gives 42 lua -e 'io.open("n", "w"):write(6 * 7):close() print(io.popen("cat n"):read("a"))'
printf '#include <stdio.h>\nint main(void) { printf("%%.1f", 5 / 2.0); }\n' >half.c
gives 2.5 tcc -run half.c
cc half.c -o half
gives 2.5 ./half

gives "all done" python3 - <<'END'
import asyncio, importlib.machinery, multiprocessing, sqlite3, ssl, subprocess, threading

def refuse(*_):
    raise AssertionError("a module of the library was not compiled beforehand")

importlib.machinery.SourceFileLoader.source_to_code = refuse
import json

assert ssl.create_default_context().cert_store_stats()["x509_ca"] > 100
assert sqlite3.connect("db").execute("select 6 * 7").fetchone() == (42,)
assert json.loads(subprocess.check_output(["echo", "[1]"])) == [1]
assert asyncio.run(asyncio.to_thread(threading.get_ident)) != threading.get_ident()
with multiprocessing.Pool(2) as pool:
    assert pool.map(abs, [-1, -2]) == [1, 2]
print("all done")
END
