"""A shared cache that 0.1.0 wrote is read, and is written to in the same encoding."""

from hashlib import sha256
from pathlib import Path

from lazyci.store.entries import decode_record
from lazyci.store.remote import action_result, record_digest

SHARED = Path(__file__).parent / "written-by-0.1.0/shared-cache"


def test_a_key_leads_to_its_record_and_the_record_to_its_files():
    [key] = SHARED.glob("ac/*")
    record = (SHARED / "cas" / record_digest(key.read_bytes())).read_bytes()
    [entry] = decode_record(key.name, record)
    assert entry.values["first"] == "apple" and sha256(b"apple\npear\n").hexdigest() in entry.sizes
    assert action_result(record) == key.read_bytes()
