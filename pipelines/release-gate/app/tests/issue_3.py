"""1.20.0 is taken for part of the series 1.2."""

import unittest

import versions


class Issue(unittest.TestCase):
    def test_the_report(self):
        self.assertFalse(versions.same_series("1.2", "1.20.0"))
        self.assertFalse(versions.same_series("1.2", "1.3.0"))
