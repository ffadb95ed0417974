from . import datasets as datasets
from . import estimators as estimators
from . import paradigms as paradigms
from . import stats as stats
from ._errors import InputError as InputError
from ._errors import InterruptedRunError as InterruptedRunError
from ._errors import MibenchWarning as MibenchWarning
from ._errors import NotApplicableError as NotApplicableError
from .api import audit as audit
from .api import available as available
from .api import compare as compare
from .api import dataset_from_arrays as dataset_from_arrays
from .api import dataset_from_epochs as dataset_from_epochs
from .api import get_dataset as get_dataset
from .api import get_paradigm as get_paradigm
from .api import get_pipeline as get_pipeline
from .api import import_folder as import_folder
from .api import inspect as inspect
from .api import load_results as load_results
from .api import make_report as make_report
from .api import plot as plot
from .api import reproduce as reproduce
from .api import run as run
from .api import simulate as simulate
from .evaluation._results import Results as Results
from .paradigms._splitter import CueKFold as CueKFold

__version__: str
