"""The processor that a runner's labels or tags, or the `architecture` of a setup step, ask for."""

from __future__ import annotations

import os
import re
from functools import cache

# By the names that `runner.arch` has for them, where it has one.
_SPELLINGS = {
    "X64": r"x64|x86[-_]64|amd64|intel",
    "X86": r"x86(?![-_]64)|i[3-6]86|ia32",
    "ARM64": r"arm(?:64)?(?!32)|aarch64|armv8l?|graviton\d?",
    "ARM": r"arm32|armv[5-7]l?|armhf|armel",
    "S390X": r"s390x?",
    "PPC64": r"ppc(?:64)?(?:le|el)?|powerpc(?:64)?(?:le)?|power\d+",
    "RISCV64": r"risc-?v(?:64)?",
    "LOONG64": r"loong(?:arch)?64",
    "MIPS": r"mips(?:64)?(?:el)?",
}


def _named(text: str) -> list[str]:
    return [name for name, words in _SPELLINGS.items() if re.search(rf"(?<![a-z])(?:{words})(?![a-z])", text)]


HOST_PROCESSOR = next(iter(_named(os.uname().machine.lower())), os.uname().machine.upper())


@cache
def other_processor(labels: str) -> str | None:
    """None if the labels name this machine's, or none."""
    named = _named(labels.lower())
    return named[0] if named and HOST_PROCESSOR not in named else None
