# Rscript survey.R LIBRARY PACKAGE...: one tab-separated line a fact. Loads no package.

arguments <- commandArgs(trailingOnly = TRUE)
minor_version <- paste(R.version$major, sub("\\..*", "", R.version$minor), sep = ".")
library <- sub("%v", minor_version, arguments[1], fixed = TRUE)
.libPaths(c(library, .libPaths()))

say <- function(name, value) cat("fact\t", name, "\t", value, "\n", sep = "")
say("home", R.home())
say("version", as.character(getRversion()))
say("blas", extSoftVersion()[["BLAS"]])
say("library", library)
for (package in arguments[-1]) {
  if (nzchar(system.file(package = package))) say(package, as.character(packageVersion(package)))
}
