# Rscript install.R LIBRARY PACKAGE...

arguments <- commandArgs(trailingOnly = TRUE)
library <- arguments[1]
dir.create(library, recursive = TRUE, showWarnings = FALSE)
.libPaths(c(library, .libPaths()))

# An interrupted build leaves locks that would block every later one.
unlink(list.files(library, "^00LOCK", full.names = TRUE), recursive = TRUE)

repository <- getOption("repos")
repository[repository == "@CRAN@"] <- "https://cloud.r-project.org"
if (!length(repository)) repository <- "https://cloud.r-project.org"
install.packages(
  arguments[-1],
  lib = library, repos = repository, Ncpus = max(1, parallel::detectCores(), na.rm = TRUE)
)
