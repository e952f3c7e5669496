// The driver forgets to send its own event `eInit`, which is then taken to run first.
event eInit; event eWork;
machine Node {
  var ready: bool;
  start state S {
    on eInit do { ready = true; }
    on eWork do { assert ready; }
  }
}
machine Main { start state S { entry { send new Node(), eWork; } } }
test t [main = Main]: { Main, Node };
