// A work queue: choose from a set of int under a guard that it is not empty, and assert on the result.
event ePut: int;
event eKick;
machine Boss {
  var todo: set[int];
  on ePut do (k: int) { if (k > 0) { todo += (k); } }
  on eKick do { var k: int; if (sizeof(todo) > 0) { k = choose(todo); assert k > 0; todo -= (k); } }
}
