import sys

from fiji_rrs.cli.main import main

sys.exit(main())
