\ Crates for two trucks. `count` is whole without being declared so, and a, b and c exclude each other.
Maximize
 worth: 11 a + 13 b + 12 c + 7 m + 9 n + 4 k + 3 count + [ - 3 count ^ 2 + 2 m * k - 2 n * k + 4 load * a - load ^ 2 ] / 2
Subject To
 total: count - m - n - k = 0
 ab: a + b <= 1
 ac: a + c <= 1
 bc: b + c <= 1
 weight: 17 a + 23 b + 19 c + 7 m + 11 n + 5 k + 3 load <= 61
 room: 5 m - 7 n + 3 k - load + 4 b <= 6
Bounds
 m <= 6
 n <= 6
 k <= 6
 load <= 9
Generals
 m n k
Binaries
 a b c
End
