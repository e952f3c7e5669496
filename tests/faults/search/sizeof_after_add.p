// The set starts empty and gets one member.
machine Main { var s: set[machine]; start state S { entry { s += (this); assert sizeof(s) == 1; } } }
