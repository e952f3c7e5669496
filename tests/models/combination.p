// unsafe: only one sequence of sixty inputs opens the safe, and any other input starts it over.
event eTurn: int;

machine Safe {
  var progress: int;
  var opened: bool;

  on eTurn do (notch: int) {
    if (notch == 7 * progress + 1000) { progress = progress + 1; } else { progress = 0; }
    if (progress == 60) { opened = true; }
  }
}

invariant shut: forall (s: Safe) :: !s.opened;
