"""Results that one test makes and a later one uses."""

from tests.verify.cases.making import DATA, DATA_EDIT, library

CACHES = {
    "lru_cache": library("""
        import functools
        @functools.lru_cache
        def get():
            return work()
        """),
    "lru_cache_by_call": library("import functools\nget = functools.lru_cache(None)(work)", spared=None),
    "lru_cache_by_alias": library(
        """
        import functools
        @functools.cache
        def real():
            return work()
        get = real
        """,
        spared=None,
    ),
    "cached_property": library(
        """
        import functools
        class A:
            @functools.cached_property
            def dear(self):
                return work()
        ONE = A()
        """,
        "lib.ONE.dear == 1",
    ),
    "own_decorator": library(
        """
        def keep(f):
            seen = {}
            def inner(*a):
                if a not in seen:
                    seen[a] = f(*a)
                return seen[a]
            return inner
        @keep
        def get():
            return work()
        """
    ),
    "lazy_global": library(
        """
        _value = None
        def get():
            global _value
            if _value is None:
                _value = work()
            return _value
        """
    ),
    "dict_of_results": library(
        """
        _seen = {}
        def get():
            try:
                return _seen['k']
            except KeyError:
                result = _seen['k'] = work()
            return result
        """
    ),
    "filled_by_helper": library(
        """
        _table = {}
        def _fill():
            _table.update(k=work())
        def get():
            if not _table:
                _fill()
            return _table['k']
        """
    ),
    "stored_by_setter": library(
        """
        _results = {}
        def _put(k, v):
            _results[k] = v
        def get():
            if 'k' not in _results:
                _put('k', work())
            return _results['k']
        """
    ),
    "flag_set_first": library(
        """
        _ready = False
        def get():
            global _ready
            if not _ready:
                _ready = True
                assert work() == 1
            return 1
        """
    ),
    "filled_after_storing": library(
        """
        _boxes = {}
        def get():
            if 'k' not in _boxes:
                box = _boxes['k'] = []
                for _ in 'x':
                    box += [work()]
            return _boxes['k'][0]
        """
    ),
    "lazy_attribute": library(
        """
        class A:
            def __init__(self):
                self._n = None
            def get(self):
                if self._n is None:
                    self._n = work()
                return self._n
        get = A().get
        """
    ),
    "lazy_attribute_by_helper": library(
        """
        class A:
            done = False
            def _load(self):
                self.done = True
                self.n = work()
            def get(self):
                if not self.done:
                    self._load()
                return self.n
        get = A().get
        """
    ),
    "lazy_attribute_by_hasattr": library(
        """
        class A:
            def get(self):
                if not hasattr(self, '_m'):
                    self._m = work()
                return self._m
        get = A().get
        """
    ),
    "class_level_dict": library(
        """
        class A:
            _known = {}
            def get(self):
                known = self._known
                if 'k' not in known:
                    known['k'] = work()
                return known['k']
        """,
        "lib.A().get() == 1",
    ),
    "borrowed_dict": library(
        """
        SHARED = {}
        class A:
            def __init__(self, known):
                self.lent = known
            def get(self):
                if 'k' not in self.lent:
                    self.lent['k'] = work()
                return self.lent['k']
        """,
        "lib.A(lib.SHARED).get() == 1",
    ),
    "cache_of_another_object": library(
        """
        class App:
            found = None
        APP = App()
        class A:
            def __init__(self):
                self.app = APP
            def get(self):
                if self.app.found is None:
                    self.app.found = work()
                return self.app.found
        """,
        "lib.A().get() == 1",
    ),
    "singleton": library(
        """
        class A:
            _only = None
            def __new__(cls):
                if cls._only is None:
                    cls._only = super().__new__(cls)
                    cls._only.n = work()
                return cls._only
        """,
        "lib.A().n == 1",
    ),
    "mutable_default": library(
        """
        def get(_memo={}):
            if not _memo:
                _memo[0] = work()
            return _memo[0]
        """
    ),
    "function_attribute": library(
        """
        def get():
            if not hasattr(get, 'n'):
                get.n = work()
            return get.n
        """
    ),
    "missing_key": library(
        """
        class Table(dict):
            def __missing__(self, key):
                self[key] = work()
                return self[key]
        TABLE = Table()
        def get():
            return TABLE['k']
        """,
        spared=None,
    ),
    "default_factory": library(
        """
        import collections
        MADE = collections.defaultdict(work)
        def get():
            return MADE['k']
        """,
        spared=None,
    ),
    "module_getattr": library(
        """
        def __getattr__(name):
            if name != 'late':
                raise AttributeError(name)
            globals()[name] = work()
            return globals()[name]
        """,
        "lib.late == 1",
        spared=None,
    ),
    "cache_in_another_module": library(
        """
        from . import store
        def get():
            if store.fetch('k') is None:
                store.remember('k', work())
            return store.fetch('k')
        """,
        more={
            "store.py": """
                _all = {}
                def remember(k, v):
                    _all[k] = v
                def fetch(k):
                    return _all.get(k)
                """
        },
    ),
    "imported_state": library(
        """
        from . import state
        def _start():
            state.TOTALS.append(work())
        def get():
            state.TOTALS or _start()
            return state.TOTALS[0]
        """,
        more={"state.py": "TOTALS = []"},
    ),
    "cache_object": library(
        """
        class Box:
            def __init__(self):
                self.items = {}
            def offer(self, k, v):
                self.items[k] = v
            def find(self, k):
                return self.items.get(k)
        BOX = Box()
        def get():
            if BOX.find('k') is None:
                BOX.offer('k', work())
            return BOX.find('k')
        """
    ),
    "per_object_cache_is_not_shared": library(
        """
        class A:
            def __init__(self, make):
                self.make, self._v = make, None
            def get(self):
                if self._v is None:
                    self._v = self.make()
                return self._v
        """,
        "lib.A(lib.work).get() == 1",
        spared="lib.A(lib.other).get() == 0",
    ),
    "own_descriptor": library(
        """
        class computed:
            def __init__(self, make):
                self.make = make
            def __get__(self, owner, kind):
                value = vars(owner)[self.make.__name__] = self.make(owner)
                return value
        class A:
            @computed
            def size(self):
                return work()
        ONE = A()
        """,
        "lib.ONE.size == 1",
    ),
    "attribute_made_on_demand": library(
        """
        class A:
            def __getattr__(self, name):
                if name != 'made':
                    raise AttributeError(name)
                setattr(self, name, work())
                return 1
        ONE = A()
        """,
        "lib.ONE.made == 1",
        spared=None,
    ),
    "import_kept_in_a_global": library(
        """
        late = None
        def get():
            global late
            if late is None:
                from .far import VALUE as late
            return late
        """,
        more={"far.py": "VALUE = 1"},
        edit=("far.py", "1", "2"),
    ),
    "handed_to_a_helper": library(
        """
        _handed = {}
        def fill(table):
            table['k'] = work()
        def get():
            if not _handed:
                fill(_handed)
            return _handed['k']
        """
    ),
    "fetched_and_set_up_once": library(
        """
        import logging
        def get():
            logger = logging.getLogger(__name__)
            if not logger.filters:
                logger.addFilter(logging.Filter(str(work())))
            return int(logger.filters[0].name)
        """
    ),
    "edit_in_the_function_that_fills_an_object": library(
        """
        class A:
            size = None
            def _measure(self):
                self.size = 10 + len('')
            def get(self):
                if self.size is None:
                    self._measure()
                return self.size
        get = A().get
        """,
        "lib.get() == 10",
        edit=("lib.py", "10", "11"),
    ),
    "state_that_an_earlier_test_sets": library(
        """
        LEVEL = {'now': 0}
        def reset():
            LEVEL['now'] = 10
        def level():
            return LEVEL['now']
        """,
        "lib.level() == 10",
        more={"test_a.py": "from @ import lib\ndef test_hit():\n    lib.reset()"},
        edit=("lib.py", "10", "11"),
    ),
    "object_filled_at_import_and_again_later": library(
        """
        class Field:
            owner = None
            def bind(self, make):
                if self.owner is not make:
                    self.owner, self.value = make, make()
                return self.value
        FIELD = Field()
        FIELD.bind(other)
        """,
        "lib.FIELD.bind(lib.work) == 1",
    ),
    "cached_file": library(
        """
        import functools
        @functools.cache
        def get():
            return int((HERE / 'data/a.txt').read_text())
        """,
        more=DATA,
        edit=DATA_EDIT,
    ),
    "generator_resumed": library(
        """
        def count():
            while True:
                yield 10
        NUMBERS = count()
        """,
        "next(lib.NUMBERS) == 10",
        edit=("lib.py", "10", "11"),
    ),
    "coroutine_resumed": library(
        """
        import asyncio
        async def loop(out):
            while True:
                out[:] = [10]
                await asyncio.sleep(0)
        OUT = []
        TASK = loop(OUT)
        """,
        "lib.TASK.send(None) or lib.OUT == [10]",
        edit=("lib.py", "10", "11"),
    ),
}
