from .estimators.pricing import price as price
from .lab.api import open_result as open_result
from .lab.api import run as run
from .market.quotes import read_quotes as read_quotes
from .simulation.dataset import simulate as simulate
from .simulation.settings import MonteCarlo as MonteCarlo
from .validation.prices import validate as validate
