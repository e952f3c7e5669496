// unsafe: the counter wraps only after a hundred round trips.
event ePing: Player;
event ePong;

pure wall(): Wall;

machine Wall {
  on ePing do (p: Player) { send p, ePong; }
}

machine Player {
  var returns: int;
  var tired: bool;

  start state Playing {
    entry { send wall(), ePing, this; }
    on ePong do {
      returns = returns + 1;
      if (returns == 100) { tired = true; }
      send wall(), ePing, this;
    }
  }
}

invariant fresh: forall (p: Player) :: !p.tired;
