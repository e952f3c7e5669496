// P fails on a message that the state does not handle.
event e;
machine Main { var n: int; start state S { entry { send this, e; assert n == 0; } } }
