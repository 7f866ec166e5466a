import sys

from zeroseq.cli import main

sys.exit(main())
