// In P a foreign function of a machine could set n or send.
machine Main { var n: int; fun reset(); start state S { entry { reset(); assert n == 0; } } }
