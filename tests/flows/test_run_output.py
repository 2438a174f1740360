"""What `run` prints of its errors and notices."""

from orecut.cli.run import fit_messages


def test_messages_that_fit_are_wrapped_and_keep_every_word():
    messages = ["Error: north: " + "word " * 40 + "end", "first\nsecond"]
    lines = fit_messages(messages, 5)
    assert " ".join(lines).split() == " ".join(messages).split() and max(map(len, lines)) <= 100


def test_a_long_message_is_shortened_before_a_short_one_is_left_out():
    lines = fit_messages(["Error: north: " + "word " * 400, "Error: south: short"], 10)
    assert len(lines) == 10 and lines[-2] == "Error: south: short" and "--verbose" in lines[-1]


def test_the_messages_that_are_left_out_are_counted():
    lines = fit_messages([f"Error: pit {number}" for number in range(100)], 10)
    assert lines[:-1] == [f"Error: pit {number}" for number in range(9)] and lines[-1].startswith("91 more")
