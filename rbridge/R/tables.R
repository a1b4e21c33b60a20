# Rscript tables.R DATA OUT: the objects in an R data file, each as a plain table. Loads no package.

read_tables <- function(path) {
  objects <- new.env()
  single <- !identical(readBin(path, "raw", 2), charToRaw("RD"))
  tryCatch(
    if (single) objects$data <- readRDS(path) else suppressWarnings(load(path, objects)),
    error = function(condition) stop("not readable as R data; save it again with saveRDS or save")
  )
  tables <- do.call(c, lapply(ls(objects), function(name) tables_in(objects[[name]], name)))
  if (!length(tables)) {
    stop("holds no demogdata of rates, StMoMoData, data frame or matrix; save one, or export CSV")
  }
  tables
}

# For each table its name, title and headings as one vector, and then its columns.
write_tables <- function(tables, path) {
  file <- file(path, "wb")
  on.exit(close(file))
  for (n in seq_along(tables)) {
    frame <- tables[[n]]$frame
    labels <- c(names(tables)[n], c(tables[[n]]$title, "")[1], names(frame))
    for (vector in c(list(labels), frame)) write_vector(plain_column(vector), file)
  }
}

# Whether it is text, and its size in bytes; then doubles, or strings that each end in a zero byte.
write_vector <- function(vector, file) {
  bytes <- writeBin(vector, raw(), endian = "little", useBytes = TRUE)
  writeBin(c(is.character(vector), length(bytes)), file, size = 4, endian = "little")
  writeBin(bytes, file)
}

tables_in <- function(object, name) {
  if (inherits(object, "demogdata")) {
    if (!identical(object$type, "mortality") && !is_plain_fertility(object)) return(list())
    table <- list(title = object$label, frame = demogdata_frame(object))
  } else if (inherits(object, "StMoMoData")) {
    title <- paste(object$label, object$series, object$type, "exposures", sep = ", ")
    frame <- long_frame(object$years, object$ages, deaths = object$Dxt, exposure = object$Ext)
    table <- list(title = title, frame = frame)
  } else if (is.data.frame(object) || is.matrix(object)) {
    frame <- as.data.frame(object, stringsAsFactors = FALSE)
    if (.row_names_info(frame) > 0) frame <- cbind(" " = rownames(frame), frame)
    table <- list(title = "", frame = frame)
  } else if (is.list(object)) {
    return(do.call(c, lapply(seq_along(object), function(i) {
      item <- object[[i]]
      tables_in(item, c(if (inherits(item, "demogdata")) item$label, names(object)[i], name)[1])
    })))
  } else {
    return(list())
  }
  setNames(list(table), name)
}

# demography knows a group of mothers by its middle age, which gives its bounds only in such groups.
is_plain_fertility <- function(data) {
  identical(data$type, "fertility") && (all(diff(data$age) == 1) || all(diff(data$age) == 5))
}

demogdata_frame <- function(data) {
  is_fertility <- data$type == "fertility"
  ages <- as.character(data$age - if (is_fertility) data$age %% diff(data$age)[1] else 0)
  if (any(grepl("+", tail(rownames(data$rate[[1]]), 1), fixed = TRUE))) {
    ages[length(ages)] <- paste0(ages[length(ages)], "+")
  }
  # A forecast keeps the limits of its intervals among its series.
  own <- union(names(data$rate)[1], setdiff(names(data$rate), c("lower", "upper")))
  do.call(rbind, lapply(own, function(series) {
    frame <- if (is_fertility) {
      long_frame(data$year, ages, fertility = data$rate[[series]] / 1000)
    } else {
      long_frame(data$year, ages, mx = data$rate[[series]])
    }
    if (!all(is.na(unlist(data$pop)))) frame$exposure <- c(data$pop[[series]])
    cbind(frame, series = series)
  }))
}

long_frame <- function(years, ages, ...) {
  data.frame(year = rep(years, each = length(ages)), age = ages, lapply(list(...), c))
}

plain_column <- function(column) {
  if (is.numeric(column)) return(replace(as.double(column), is.na(column), NaN))
  replace(enc2utf8(as.character(column)), is.na(column), "")
}

arguments <- commandArgs(trailingOnly = TRUE)
tryCatch(write_tables(read_tables(arguments[1]), arguments[2]), error = function(condition) {
  message(gsub("\n", " ", conditionMessage(condition)))
  quit(status = 1)
})
