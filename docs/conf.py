"""Sphinx's settings for the manual. Its pages load nothing from a network."""

from html import escape

import ziamath
from docutils import nodes

import pbh_flyby

project = "pbh-flyby"
release = pbh_flyby.__version__
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
html_theme, html_title = "furo", f"{project} {release}"
html_show_copyright = html_copy_source = html_show_search_summary = False
html_math_renderer = "svg"

myst_enable_extensions = ["dollarmath", "html_image"]
myst_heading_anchors = 3
nb_execution_mode, nb_execution_timeout = "force", 900
nb_execution_in_temp = nb_execution_raise_on_error = nb_merge_streams = True
nb_output_stderr = "remove"  # the progress bars

default_role, napoleon_use_param = "literal", False
autodoc_member_order, autodoc_typehints = "bysource", "none"


def drawn(inline):
    """Each equation becomes a drawing in the page, and so needs no script and no font."""

    def visit(translator, node):
        math = ziamath.Latex(node.astext(), size=17, inline=inline, color="currentColor")
        tag, style = "span", f"vertical-align: {math.getyofst():.1f}px"
        if not inline:
            tag, style = "div", "overflow-x: auto; text-align: center; margin: 0.8em 0"
        label = escape(node.astext())
        translator.body.append(f'<{tag} role="img" aria-label="{label}" style="{style}">')
        translator.body.append(f"{math.svg()}</{tag}>")
        raise nodes.SkipNode

    return visit, None


def setup(app):
    ziamath.config.svg2 = False  # whose glyphs would share their ids among the equations
    app.add_html_math_renderer("svg", drawn(inline=True), drawn(inline=False))
