// A `continue` may stand in any branch of a `foreach`.
machine Shelf {
  start state Full {
    entry (books: set[int]) {
      var b: int;
      foreach (b in books) { if (b < 5) { continue; } else { assert b > 4; } }
    }
  }
}
