"""A bump leaves the later parts as they were."""

import unittest

import versions


class Issue(unittest.TestCase):
    def test_the_report(self):
        self.assertEqual(versions.bump("1.2.3", 0), "2.0.0")
        self.assertEqual(versions.bump("1.2.3", 1), "1.3.0")
