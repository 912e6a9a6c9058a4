"""What the paper's captions say of its figures."""

#: The letters of each figure's panels. The caption of Figure 7 has none, and names four models.
LETTERS = ["abcdef", "ab", "ab", "abcdefghi", "abc", "abcdef", "abcd"]
PANELS = {f"figure-{number}": letters for number, letters in enumerate(LETTERS, 1)}
