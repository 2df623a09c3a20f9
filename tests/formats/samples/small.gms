* The same problem is in each file of this folder, here with an objective variable.
Variables x1, x2, objvar;
Positive Variables x1, x2;
Equations e1;
e1.. 1.5*x1*x2 - sqr(x1)
     + 2*x2 =E= objvar;
x1.up = 1; x2.up = 1;
Model m / all /;
Solve m using NLP maximizing objvar;
