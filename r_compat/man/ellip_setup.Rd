\name{ellip_setup}
\alias{ellip_setup}
\title{Choose or Install the Python Side}
\description{
The statistics are computed by the Python package ellipmix. This function records which Python has
it, and can first install it into an environment of its own.
}
\usage{
ellip_setup(python = NULL, source = NULL)
}
\arguments{
\item{python}{The path of a Python, or of a virtual environment, that has the package. With
  \code{source}, the Python from which the new environment is made; by default, the one on the
  \env{PATH}. It must be 3.11 or later, and built with its shared library.}
\item{source}{The path of a checkout or a wheel, or a URL that starts with \code{git+}. A bare name
  is refused: in a public index it may belong to somebody else.}
}
\details{
The environment is made in \code{tools::R_user_dir("ellipmix", "data")}, and the choice is kept in
\code{tools::R_user_dir("ellipmix", "config")}. Delete both to undo it. With \code{source} the
environment is made anew each time, and the old one is kept if that fails.

A Python package that this R package cannot work with is refused, and one of another release is
warned of. To upgrade, install the R package first.

Python starts at the first fit. The choice gives way to a Python that is already running in the
session, and to the environment variable \env{RETICULATE_PYTHON}.
}
\value{
Invisibly, the path of the Python.
}
\examples{
\dontrun{
ellip_setup(source = "path/to/ellipmix")
ellip_setup(python = "path/to/.venv")
}

# Record the Python that is in use, in a temporary folder so that your own choice stays.
fit <- ellipmix(dist ~ speed, cars)
before <- Sys.getenv("R_USER_CONFIG_DIR")
Sys.setenv(R_USER_CONFIG_DIR = tempdir())
ellip_setup(reticulate::py_exe())
Sys.setenv(R_USER_CONFIG_DIR = before)
}
