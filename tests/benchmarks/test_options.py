from benchmarks.options import add_measures, new_parser


def test_help_shows_a_percent_sign_in_a_measures_docstring():
    def growth(arguments):
        """Time a gap of 2%, twice."""

    parser = new_parser("Measures.")
    add_measures(parser, growth)
    assert "2%," in parser.format_help()
