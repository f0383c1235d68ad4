import sys

from lazyci.cli.main import main

sys.exit(main())
