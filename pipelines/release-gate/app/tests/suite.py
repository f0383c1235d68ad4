"""What works today, and must keep working."""

import itertools
import unittest

import versions

ALL = [".".join(map(str, parts)) for parts in itertools.product(range(20), repeat=3)]


class Suite(unittest.TestCase):
    def test_parsing_keeps_every_part(self):
        for text in ALL:
            self.assertEqual(".".join(map(str, versions.parse(text))), text)

    def test_newest_gives_the_text(self):
        self.assertEqual(versions.newest(["1.2.3", "1.3.0"]), "1.3.0")

    def test_a_bump_is_newer_and_as_long(self):
        for text, position in itertools.product(ALL, range(3)):
            bumped = versions.parse(versions.bump(text, position))
            self.assertGreater(bumped, versions.parse(text))
            self.assertEqual(len(bumped), 3)

    def test_a_version_is_in_its_own_series(self):
        for text in ALL:
            self.assertTrue(versions.same_series(text, text))
            self.assertTrue(versions.same_series(text.rpartition(".")[0], text))
