\ Choose projects within a budget. Some pairs are worth more together.
Maximize
 value: 9 a + 11 b + 8 c + 7 d + 6 e + [ 4 a * c + 6 b * d + 2 d * e ] / 2
Subject To
 budget: 6 a + 7 b + 6 c + 5 d + 5 e <= 15
Binaries
 a b c d e
End
