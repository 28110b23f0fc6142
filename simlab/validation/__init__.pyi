from .dependence import validate_copula as validate_copula
from .dependence import validate_dependence as validate_dependence
from .greeks import validate_greeks as validate_greeks
from .laws import validate_characteristic_function as validate_characteristic_function
from .laws import validate_distribution_function as validate_distribution_function
from .pricers.peers import pyfeng_pricer as pyfeng_pricer
from .pricers.peers import quantlib_pricer as quantlib_pricer
from .report import Report as Report
