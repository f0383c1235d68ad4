"""1.9.0 is taken for newer than 1.10.0."""

import unittest

import versions


class Issue(unittest.TestCase):
    def test_the_report(self):
        self.assertEqual(versions.newest(["1.9.0", "1.10.0"]), "1.10.0")
        self.assertEqual(versions.newest(["2.0.0", "1.10.0"]), "2.0.0")
