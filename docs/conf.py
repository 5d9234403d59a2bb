"""Sphinx's settings for the manual. Its pages load nothing from a network."""

from importlib.metadata import version as version_of

from docutils import nodes
from latex2mathml.converter import convert

project = "pbh-flyby"
release = version_of(project)
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
html_theme, html_title = "furo", f"{project} {release}"
html_show_copyright = html_copy_source = False
html_math_renderer = "mathml"

myst_enable_extensions = ["dollarmath", "html_image"]
myst_heading_anchors = 3
nb_execution_mode, nb_execution_timeout = "force", 900
nb_execution_in_temp = nb_execution_raise_on_error = nb_merge_streams = True
nb_output_stderr = "remove"  # the progress bars

default_role = "literal"
autodoc_member_order, autodoc_typehints = "bysource", "none"


def mathml(display):
    """Browsers set MathML themselves, so the equations need no script and no font."""

    def visit(translator, node):
        markup = convert(node.astext(), display=display)
        wrapped = f'<div style="overflow-x: auto; padding: 0.5em 0">{markup}</div>'
        translator.body.append(wrapped if display == "block" else markup)
        raise nodes.SkipNode

    return visit, None


def setup(app):
    app.add_html_math_renderer("mathml", mathml("inline"), mathml("block"))
