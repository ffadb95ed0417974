from ._drawing import Drawn as Drawn
from ._drawing import draw_figures as draw_figures
from ._drawing import image_url as image_url
from ._drawing import plot as plot
