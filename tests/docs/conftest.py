import sys

import support

sys.path.append(str(support.ROOT / "docs"))  # for `_tools`
