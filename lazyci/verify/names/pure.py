"""What the standard library and pytest offer that changes nothing but makes a value.

Anything that is not named here counts as able to change anything.
"""

from __future__ import annotations


def word_set(text: str) -> frozenset[str]:
    return frozenset(text.split())


_MODULES = word_set("""
    abc base64 binascii bisect calendar cmath collections contextlib contextvars copy dataclasses datetime
    decimal enum fnmatch fractions functools glob hashlib html inspect io ipaddress itertools keyword math
    numbers operator os.path pathlib platform posixpath re reprlib shlex statistics string struct
    sysconfig textwrap tomllib types typing typing_extensions unicodedata urllib.parse uuid weakref
    zoneinfo importlib.metadata importlib_metadata importlib.resources pytest.mark hypothesis.strategies
    unittest.mock.sentinel
    """)
_EXCEPTIONS = word_set("""
    contextlib.chdir decimal.setcontext decimal.getcontext operator.setitem operator.delitem operator.call
    operator.iadd operator.iand operator.iconcat operator.imul operator.ior operator.isub operator.ixor
    bisect.insort bisect.insort_left bisect.insort_right enum.global_enum
    """)
_BUILTINS = word_set("""
    abs all any ascii bin bool bytearray bytes callable chr classmethod complex dict dir divmod enumerate
    filter float format frozenset getattr hasattr hash hex id int isinstance issubclass iter len list map
    max min object oct open ord pow property range repr reversed round set slice sorted staticmethod str
    sum super tuple type zip
    """)
_FUNCTIONS = word_set("""
    os.getenv os.environ.get os.environ.copy os.getcwd os.fspath os.listdir os.cpu_count os.getpid
    sys.intern sys.getdefaultencoding sys.getfilesystemencoding sys.platform.startswith json.load
    json.loads json.dumps logging.getLogger logging.NullHandler logging.Formatter threading.Lock
    threading.RLock threading.local threading.Event threading.Condition shutil.which time.time
    time.monotonic importlib.util.find_spec csv.reader csv.DictReader warnings.deprecated
    setuptools_scm.get_version pytest.fixture pytest.param pytest.approx pytest.raises pytest.warns
    pytest_asyncio.fixture unittest.TestCase unittest.IsolatedAsyncioTestCase unittest.skip
    unittest.skipIf unittest.skipUnless unittest.expectedFailure unittest.mock.Mock
    unittest.mock.MagicMock unittest.mock.AsyncMock unittest.mock.patch unittest.mock.patch.object
    unittest.mock.patch.dict unittest.mock.call attr.s attr.ib attr.define attr.frozen attr.field
    attr.Factory attrs.define attrs.frozen attrs.field attrs.Factory
    """)
# These read an object of a built-in type, a path or a pattern. A project's method of such a name is followed.
METHODS = word_set("""
    absolute as_posix bit_length capitalize casefold copy count decode difference encode endswith exists
    expanduser find findall finditer format fromkeys fullmatch get glob group groups hex hexdigest index
    intersection is_dir is_file isalnum isalpha isdigit isidentifier islower isoformat isspace isupper
    items iterdir join joinpath keys ljust lower lstrip maketrans match mro partition read read_bytes
    read_text readlines relative_to removeprefix removesuffix replace resolve rfind rglob rjust rpartition
    rsplit rstrip search split splitlines startswith strftime strip sub title total_seconds translate
    union upper values with_name with_suffix zfill _replace _asdict setter getter deleter
    """)
FILLING_METHODS = word_set("""
    add append clear discard extend insert pop remove setdefault sort update
    """)
# These change the class or the function that they are given.
DECORATORS = word_set("""
    dataclasses.dataclass functools.total_ordering functools.update_wrapper abc.abstractmethod
    abc.update_abstractmethods typing.runtime_checkable typing.no_type_check warnings.deprecated
    attr.s attr.define attr.frozen attrs.define attrs.frozen
    """)
_ITERATORS = word_set("enumerate filter iter map open reversed zip")
_CLASS_MARKERS = (
    "pytest.mark.",
    "unittest.",
    "typing.final",
    "typing_extensions.final",
    "warnings.deprecated",
)


def is_pure(dotted: str) -> bool:
    module, _, name = dotted.rpartition(".")
    if module == "builtins":
        return name in _BUILTINS or name.endswith(("Error", "Exception", "Warning", "Exit", "Interrupt"))
    if dotted in _FUNCTIONS or (module.startswith("builtins.") and name in METHODS):
        return True
    packages = (dotted[:index] for index, letter in enumerate(dotted) if letter == ".")
    return dotted not in _EXCEPTIONS and name != "register" and not _MODULES.isdisjoint(packages)


def makes_an_iterator(dotted: str) -> bool:
    module, _, name = dotted.rpartition(".")
    return module in ("itertools", "io", "csv") or (module == "builtins" and name in _ITERATORS)


def only_marks_a_class(dotted: str) -> bool:
    """Whether the decorator leaves the members of its class unread."""
    return dotted.startswith(_CLASS_MARKERS)
