"""Native results against R's, one file a family. Each yields `Check`s for a surface."""
