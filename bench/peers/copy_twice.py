"""Copies a file, and then the copy: what a sort in two passes moves, and nothing else. Prints the seconds.

    copy_twice.py INPUT OUTPUT THREADS [direct]

With direct I/O, dd can be several times slower than the disk, because its buffer is in small pages.
"""

import mmap
import os
import sys
import time
from concurrent.futures import ThreadPoolExecutor

HUGE_PAGE = 2 << 20


def copy_blocks(source, target, offsets, block):
    memory = mmap.mmap(-1, 2 * HUGE_PAGE + block, flags=mmap.MAP_PRIVATE)
    if hasattr(mmap, "MADV_HUGEPAGE"):
        memory.madvise(mmap.MADV_HUGEPAGE)
    buffer = memoryview(memory)[HUGE_PAGE:HUGE_PAGE + block]  # At least that is in huge pages.
    for offset in offsets:
        os.preadv(source, [buffer], offset)
        os.pwrite(target, buffer, offset)


def copy(source_path, target_path, threads, is_direct):
    flags = os.O_DIRECT if is_direct else 0
    block = 4 << 20 if is_direct else 256 << 10  # A copy in memory is fastest within the cache.
    source = os.open(source_path, os.O_RDONLY | flags)
    target = os.open(target_path, os.O_WRONLY | os.O_CREAT | flags)
    size = os.fstat(source).st_size
    os.posix_fallocate(target, 0, size + block)

    with ThreadPoolExecutor(threads) as pool:
        tasks = [pool.submit(copy_blocks, source, target, range(first * block, size, threads * block), block)
                 for first in range(threads)]
        for task in tasks:
            task.result()
    os.ftruncate(target, size)


def main(source, target, threads, *flags):
    start = time.perf_counter()
    copy(source, f"{target}-first", int(threads), "direct" in flags)
    copy(f"{target}-first", target, int(threads), "direct" in flags)
    print(f"{time.perf_counter() - start:.4f}")


main(*sys.argv[1:])
