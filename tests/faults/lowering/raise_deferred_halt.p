// A raised event that the state defers is dropped, so the machine lives and takes eNext.
event eNext;
machine Main {
  start state S {
    defer halt;
    entry { send this, eNext; raise halt; }
    on eNext do { assert false; }
  }
}
