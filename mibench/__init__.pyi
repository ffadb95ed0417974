from ._errors import InputError as InputError
from ._errors import NotApplicableError as NotApplicableError

__version__: str
