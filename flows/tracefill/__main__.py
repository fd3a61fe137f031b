"""Print the folder of the filters, to put it on PATH."""
import sys

from . import Error, filter_folder

try:
    print(filter_folder())
except Error as error:
    sys.exit(str(error))
