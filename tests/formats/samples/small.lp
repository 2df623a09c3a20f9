\ The same problem is in each file of this folder.
Maximize
 obj: 2 x2 + [ 3 x1 * x2 - 2 x1 ^2 ] / 2
Subject To
 c1: 0 <= x1 <= 1.0
Bounds
 x1 free
 x2 <= 1
End
