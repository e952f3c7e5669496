// P asserts that the receiver is not null.
event e;
machine Main {
  var peer: machine;
  start state S { entry { send peer, e; } on e do { assert false; } }
}
