from click.testing import CliRunner

from gmacspy.cli import main


def test_a_second_value_of_an_option_is_refused_and_does_not_drop_the_first():
    words = ["prepare", "catch", "pots.csv", "--count", "legal", "--count=sublegal"]
    result = CliRunner().invoke(main, words)
    assert result.exit_code == 2
    assert "--count is given 2 times, and takes one value" in result.output
