# Fits estimators for simlab. Requests arrive on stdin in R's serialisation format.
# Each answer is one line on stdout that begins with MARK; any other output is the user's.

# It all lives apart from the global environment, which the user's code may clear or fill.

local({
  MARK <- "@@simlab"
  # Text as one word, whatever its characters: an x and hexadecimal digits.
  hex <- function(text) {
    vapply(enc2utf8(as.character(text)), function(one) paste0("x", paste(charToRaw(one), collapse = "")), "")
  }
  # Writes one answer, after ending any sink() that the user's code left open.
  answer <- function(...) {
    while (sink.number() > 0) sink()
    cat("\n", paste(c(MARK, ...), collapse = " "), "\n", sep = "")
    flush(stdout())
  }
  if (!nzchar(system.file(package = "Matrix"))) {
    answer("error", hex('R lacks its package Matrix. In R, run install.packages("Matrix").'))
    quit(status = 1)
  }

  functions <- new.env()  # the user's functions, by key
  state <- new.env()      # an empty sparse matrix, and the last network that was sent

  # Matrix takes a second to load, which merely reading a function's arguments need not.
  get_ready <- function() {
    if (is.null(state$template)) {
      suppressMessages(library(Matrix))
      state$template <- methods::new("dgCMatrix")
    }
    "ready"
  }

  # A square dgCMatrix from its slots. Setting them directly skips Matrix's slow validation.
  as_sparse <- function(parts, x = parts$x) {
    matrix <- state$template
    attr(matrix, "Dim") <- rep(length(parts$p) - 1L, 2)
    attr(matrix, "p") <- parts$p
    attr(matrix, "i") <- parts$i
    attr(matrix, "x") <- x
    matrix
  }

  # The entries of a sample that describe its network. links$g are the weights of G.
  as_network <- function(links, unasked) {
    weights <- as_sparse(links, links$g)
    list(
      adjacency = as_sparse(links),
      unasked = as_sparse(unasked),
      lag = function(v) {
        if (is.null(dim(v))) return((weights %*% as.double(v))@x)
        product <- as.matrix(weights %*% as.matrix(v))
        dimnames(product) <- list(NULL, colnames(v))
        product
      }
    )
  }

  FIELDS <- c("values", "std_errors", "confidence_sets", "diagnostics", "p_values", "dof", "covariance")

  # Each entry becomes: its field, its name, a count, and that many numbers.
  entries <- function(result) {
    if (!is.list(result) || is.null(names(result)) || !all(names(result) %in% FIELDS)) {
      stop("the result must be a list with some of ", paste(FIELDS, collapse = ", "), call. = FALSE)
    }
    unlist(lapply(names(result), function(field) {
      part <- result[[field]]
      wanted <- names(result$values)
      if (field == "covariance" && all(wanted %in% intersect(rownames(part), colnames(part)))) {
        part <- part[wanted, wanted, drop = FALSE]
      }
      if (field %in% c("dof", "covariance") && !is.null(part)) part <- list(whole = as.matrix(part))
      if (length(part) && (is.null(names(part)) || !all(nzchar(names(part))))) {
        stop(field, " needs a name for each number, as in c(peer = 0.3)", call. = FALSE)
      }
      lapply(seq_along(part), function(k) {
        numbers <- if (is.null(part[[k]])) numeric() else as.double(t(as.matrix(part[[k]])))
        c(field, hex(names(part)[k]), length(numbers), sprintf("%.17g", numbers))
      })
    }))
  }

  # Runs a file's source in its folder. Answers with the function's arguments, with = after the
  # optional ones, or else with the names of the functions that the file does define.
  load_function <- function(request) {
    home <- new.env(parent = globalenv())
    if (dir.exists(request$folder)) {
      before <- setwd(request$folder)
      on.exit(setwd(before))
    }
    source <- srcfilecopy(request$file, request$source)
    eval(parse(text = request$source, srcfile = source, encoding = "UTF-8"), home)
    found <- get0(request$name, home, mode = "function", inherits = FALSE)
    if (is.null(found)) found <- get0(request$name, globalenv(), mode = "function", inherits = FALSE)
    if (is.null(found)) return(c("absent", hex(Filter(function(n) is.function(home[[n]]), ls(home)))))
    functions[[request$key]] <- found
    arguments <- formals(found)
    required <- vapply(arguments, identical, TRUE, quote(expr = ))
    c("loaded", hex(paste0(names(arguments), ifelse(required, "", "="))))
  }

  # Calls the user's function on one sample. Answers with its warnings and its result.
  fit <- function(request) {
    get_ready()
    if (!is.null(request$links)) state$network <- as_network(request$links, request$unasked)
    sample <- c(request$sample, state$network)
    sample$x <- matrix(sample$x, length(sample$y), dimnames = list(NULL, sample$names))
    set.seed(request$seed, "Mersenne-Twister", "Inversion", "Rejection")
    call <- as.call(c(quote(estimator), quote(sample), request$options))
    warned <- character()
    result <- withCallingHandlers(
      eval(call, list(estimator = functions[[request$key]], sample = sample)),
      warning = function(w) {
        warned <<- c(warned, conditionMessage(w))
        invokeRestart("muffleWarning")
      }
    )
    c("fitted", hex(paste(unique(warned), collapse = "; ")), entries(result))
  }

  input <- file("stdin", "rb")
  repeat {
    request <- tryCatch(unserialize(input), error = function(e) quit(status = 0))
    answer(tryCatch(
      switch(request$task, fit = fit(request), load = load_function(request), ready = get_ready()),
      error = function(e) {
        where <- if (is.null(conditionCall(e))) "" else paste0(" (in ", deparse(conditionCall(e))[1], ")")
        c("error", hex(paste0(conditionMessage(e), where)))
      }
    ))
  }
}, envir = new.env(parent = .BaseNamespaceEnv))
